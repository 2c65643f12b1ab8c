# Stock etcd, built from its Go module by `make etcd-image`. The program has the same path as in the
# etcd project's own image, so either will do.
FROM scratch
COPY root/ /
COPY --chown=65532:65532 owned/ /
USER 65532:65532
EXPOSE 2379 2380
CMD ["/usr/local/bin/etcd"]
