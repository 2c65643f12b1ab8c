package wire_test

import (
	"reflect"
	"testing"

	"github.com/offgrid-mri/offgrid/internal/wire"
	"github.com/offgrid-mri/offgrid/solver/edges"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

func TestEdgesSurviveEncoding(t *testing.T) {
	region, err := phantom.RandomRegion(kspace.Size{Rows: 3, Cols: 3}, lift.Linear, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, object := range []phantom.Object{region, phantom.SheppLogan()} {
		data := phantom.Sample(object, kspace.Size{Rows: 14, Cols: 17})
		want, err := edges.Recover(t.Context(), data, edges.Options{Parameters: edges.Parameters{Model: lift.Linear}})
		if err != nil {
			t.Fatal(err)
		}
		outcome, blob := wire.EncodeEdges(want)
		if got, err := wire.DecodeEdges(outcome, blob); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
		if _, err := wire.DecodeEdges(outcome, blob[:len(blob)/2]); err == nil {
			t.Error("half a blob was accepted")
		}
		outcome.Used.Filter.Rows++
		if _, err := wire.DecodeEdges(outcome, blob); err == nil {
			t.Error("the blob of another filter was accepted")
		}
	}
}
