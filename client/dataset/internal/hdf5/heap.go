package hdf5

// maxCachedObjects bounds the memory of the heap cache.
const maxCachedObjects = 1 << 14

type heapObject struct {
	address int64
	size    int
}

// heapCache remembers where the objects of recently used global heap collections lie.
type heapCache struct {
	collections map[int64]map[int]heapObject
	objects     int
}

// Sequence follows an element of a variable-length type whose items have itemSize bytes. It returns
// the address of the items, for ReadAt, and their number.
func (f *File) Sequence(element []byte, itemSize int) (address int64, count int, err error) {
	c := &cursor{file: f, data: element}
	count, collection, index := c.int(4), c.address(), c.int(4)
	if c.err != nil || count == 0 {
		return 0, 0, c.err
	}
	objects, cached := f.heaps.collections[collection]
	if !cached {
		if objects, err = f.collection(collection); err != nil {
			return 0, 0, err
		}
		if f.heaps.objects += len(objects) + 1; f.heaps.collections == nil || f.heaps.objects > maxCachedObjects {
			f.heaps = heapCache{map[int64]map[int]heapObject{}, len(objects)}
		}
		f.heaps.collections[collection] = objects
	}
	if objects[index].size < count*itemSize {
		return 0, 0, damaged("global heap")
	}
	return objects[index].address, count, nil
}

func (f *File) collection(address int64) (map[int]heapObject, error) {
	const headerSize = 16 // of the collection and of each object, after padding
	c := f.at(address, headerSize)
	c.expect("GCOL", "global heap")
	c.skip(4)
	size := int64(c.length())
	if c.err != nil || !f.holds(address, size) {
		return nil, damaged("global heap")
	}
	objects := map[int]heapObject{}
	for at, end := address+headerSize, address+size; at+headerSize <= end; {
		c = f.at(at, headerSize)
		index := c.int(2)
		c.skip(6)
		object := heapObject{at + headerSize, c.length()}
		if index == 0 { // free space
			break
		}
		if object.size < 0 || object.address+int64(object.size) > end {
			return nil, damaged("global heap")
		}
		objects[index], at = object, object.address+int64(object.size+7)&^7
	}
	return objects, c.err
}

// ReadAt reads from an address in the file. It is safe for concurrent use.
func (f *File) ReadAt(dst []byte, address int64) (int, error) { return f.data.ReadAt(dst, address) }

// Size is the number of bytes that addresses can refer to.
func (f *File) Size() int64 { return f.data.Size() }
