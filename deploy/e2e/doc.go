// Package e2e tests the Compose cluster in real containers. Run it with "make e2e", which builds the
// images and puts offgrid on the PATH.
package e2e
