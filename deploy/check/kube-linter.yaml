# The default checks, and those of the others that the chart means to pass.
checks:
  include:
    - dangling-networkpolicy
    - default-service-account
    - no-liveness-probe
    - no-readiness-probe
    - privileged-ports
    - use-namespace
