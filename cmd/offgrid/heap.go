package main

import "sync"

// raiseHeapFloor keeps the collector from running after every few slices of a client, whose live heap is
// tiny. It holds pages that are never touched, so they count for the collector and take no memory. A
// higher GOGC would do the same, but would also multiply a large heap.
var raiseHeapFloor = sync.OnceValue(func() []byte { return make([]byte, 16<<20) })
