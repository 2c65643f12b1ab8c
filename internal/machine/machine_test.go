package machine

import (
	"runtime"
	"runtime/metrics"
	"testing"
)

func gcPercent() uint64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestOnlyOneCollectionIsDelayed(t *testing.T) {
	t.Setenv("GOGC", "")
	usual := gcPercent()
	DelayCollection()
	for collections := 0; gcPercent() != usual; collections++ {
		if collections == 1000 {
			t.Fatalf("GOGC stayed at %d", gcPercent())
		}
		runtime.GC()
	}
}
