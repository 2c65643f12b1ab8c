// Package offgridv1 is the protocol between clients, coordinators and workers. The comments in the
// .proto files beside it are the specification, and `make proto` generates the Go code.
package offgridv1
