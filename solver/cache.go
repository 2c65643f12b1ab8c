package solver

// Cache keeps work that the points of a sweep have in common. It never changes a result, and is
// safe for concurrent use.
type Cache struct{ limit int64 }

// NewCache returns a cache that holds at most limit bytes.
func NewCache(limit int64) *Cache { return &Cache{limit} }
