# `make image` prepares the context, so the build compiles nothing and pulls nothing.
FROM scratch
COPY root/ /
# A new volume takes its owner from the folder that it is mounted on.
COPY --chown=65532:65532 owned/ /
USER 65532:65532
EXPOSE 7070 8080
ENTRYPOINT ["/usr/local/bin/offgrid"]
