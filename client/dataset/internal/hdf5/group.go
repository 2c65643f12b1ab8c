package hdf5

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
)

// maxName bounds the name of a link.
const maxName = 1024

var errTooMany = fmt.Errorf("the file has more than %d groups and datasets: save the k-space alone", array.MaxArrays)

type link struct {
	name    string
	address int64
}

// Datasets lists every dataset that hard links reach, in order of path. A group or dataset that
// cannot be read is listed too, with the reason. The groups in which MATLAB keeps the contents of
// cells and objects are left out.
func (f *File) Datasets() ([]*Dataset, error) {
	var datasets []*Dataset
	visited := map[int64]bool{}
	for queue := []link{{"", f.root}}; len(queue) > 0; queue = queue[1:] {
		path, address := queue[0].name, queue[0].address
		if visited[address] || path == "#refs#" || path == "#subsystem#" {
			continue
		}
		visited[address] = true
		o, err := f.object(address)
		if o.find(layoutMessage) != nil {
			datasets = append(datasets, f.dataset(path, o))
			continue
		}
		var links []link
		if err == nil {
			links, err = f.links(o)
		}
		switch {
		case err != nil && (path == "" || f.budget < 0):
			return nil, err
		case err != nil:
			datasets = append(datasets, &Dataset{Path: path, Err: err})
		case len(visited)+len(queue)+len(links) > array.MaxArrays:
			return nil, errTooMany
		case len(path) > maxName:
			return nil, damaged("tree of groups")
		}
		for _, l := range links {
			queue = append(queue, link{strings.TrimPrefix(path+"/"+l.name, "/"), l.address})
		}
	}
	slices.SortStableFunc(datasets, func(a, b *Dataset) int { return cmp.Compare(a.Path, b.Path) })
	return datasets, nil
}

func (f *File) links(o object) ([]link, error) {
	if m := o.find(symbolTableMessage); m != nil {
		return f.symbolTable(m.body)
	}
	if m := o.find(linkInfoMessage); m != nil {
		m.body.skip(1)
		m.body.skip(m.body.int(1) & 1 * 8)
		if m.body.address() != undefined {
			return nil, unsupported(`dense link storage (a group of over 8 members, written with libver="latest" or track_order)`)
		}
	}
	var links []link
	for _, m := range o {
		if m.kind != linkMessage {
			continue
		}
		c := m.body
		c.skip(1)
		flags := c.int(1)
		hard := c.int(flags>>3&1) == 0
		c.skip(flags>>2&1*8 + flags>>4&1) // creation order and character set
		if name := c.take(c.int(1 << (flags & 3))); hard && len(name) <= maxName {
			links = append(links, link{string(name), c.address()})
		}
		if c.err != nil {
			return nil, c.err
		}
	}
	return links, nil
}

func (f *File) symbolTable(body *cursor) ([]link, error) {
	tree := body.address()
	heap := f.at(body.address(), 8+2*f.lengthSize+f.offsetSize)
	heap.expect("HEAP", "local heap")
	heap.skip(4)
	size := heap.length()
	heap.length() // the free list
	names := f.at(heap.address(), size)
	if err := cmp.Or(body.err, heap.err, names.err); err != nil {
		return nil, err
	}
	var links []link
	err := f.walkTree(tree, f.lengthSize, maxDepth, func(_ *cursor, node int64) error {
		c := f.at(node, 8)
		c.expect("SNOD", "symbol table")
		c.skip(2)
		entries := f.at(node+8, c.int(2)*(f.lengthSize+f.offsetSize+24))
		for entries.err == nil && entries.left() > 0 {
			name := &cursor{data: names.data}
			name.skip(entries.length())
			l := link{name.sub(min(name.left(), maxName)).name(1), entries.address()}
			if entries.skip(24); l.address != undefined && l.name != "" { // a soft link has no address
				links = append(links, l)
			}
		}
		if len(links) > array.MaxArrays {
			return errTooMany
		}
		return cmp.Or(c.err, entries.err)
	})
	return links, err
}

// walkTree visits the leaves of a version 1 B-tree, each with the key before it. Levels must fall
// on the way down, so the walk cannot loop.
func (f *File) walkTree(address int64, keySize, above int, visit func(key *cursor, child int64) error) error {
	head := f.at(address, 8)
	head.expect("TREE", "B-tree")
	head.skip(1)
	level, count := head.int(1), head.int(2)
	if level >= above {
		head.fail(damaged("B-tree"))
	}
	c := f.at(address+int64(8+2*f.offsetSize), count*(keySize+f.offsetSize))
	err := cmp.Or(head.err, c.err)
	for i := 0; i < count && err == nil; i++ {
		if key, child := c.sub(keySize), c.address(); level == 0 {
			err = visit(key, child)
		} else {
			err = f.walkTree(child, keySize, level, visit)
		}
	}
	return err
}
