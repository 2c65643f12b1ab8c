package solver

import (
	"container/list"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"sync"

	"github.com/offgrid-mri/offgrid/solver/internal/isa"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// Cache keeps work that the points of a sweep have in common: whatever comes before λ matters. It never
// changes a result, drops what was least recently used, and is safe for concurrent use.
type Cache struct {
	mu          sync.Mutex
	limit, held int64
	order       list.List // of *entry, the most recent first
	entries     map[cacheKey]*list.Element
}

type cacheKey struct {
	problem [sha256.Size]byte
	name    string
}

type entry struct {
	key  cacheKey
	work problem.Shared
}

// NewCache returns a cache that holds at most limit bytes.
func NewCache(limit int64) *Cache {
	return &Cache{limit: limit, entries: map[cacheKey]*list.Element{}}
}

// memo is the part of a cache that belongs to one problem.
type memo struct {
	*Cache
	problem [sha256.Size]byte
}

func (c *Cache) memo(data *kspace.Slice, model lift.Model) problem.Memo {
	if c == nil {
		return nil
	}
	hash := sha256.New()
	buffer := fmt.Appendln(make([]byte, 0, 1<<14), data.Size, data.Coils, model, isa.Current())
	for i, measured := range data.Mask {
		if !measured {
			continue
		}
		buffer = binary.LittleEndian.AppendUint32(buffer, uint32(i))
		for coil := range data.Coils {
			v := data.Data[coil*len(data.Mask)+i]
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(real(v)))
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(imag(v)))
		}
		if len(buffer) > 1<<13 {
			hash.Write(buffer)
			buffer = buffer[:0]
		}
	}
	hash.Write(buffer)
	return memo{c, [sha256.Size]byte(hash.Sum(nil))}
}

func (m memo) Load(name string) (problem.Shared, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	element, ok := m.entries[cacheKey{m.problem, name}]
	if !ok {
		return nil, false
	}
	m.order.MoveToFront(element)
	return element.Value.(*entry).work, true
}

func (m memo) Store(name string, work problem.Shared) {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := cacheKey{m.problem, name}
	if m.entries[key] != nil || work.Bytes() > m.limit {
		return
	}
	m.entries[key] = m.order.PushFront(&entry{key, work})
	for m.held += work.Bytes(); m.held > m.limit; {
		oldest := m.order.Remove(m.order.Back()).(*entry)
		delete(m.entries, oldest.key)
		m.held -= oldest.work.Bytes()
	}
}
