package kspace

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// centredSum is the centred unitary inverse DFT of one coil, by its definition.
func centredSum(data []complex128, size Size) []complex128 {
	image, centre := make([]complex128, size.Len()), size.Centre()
	for r := range image {
		for k, z := range data {
			turns := float64((r/size.Cols-centre.Row)*(k/size.Cols-centre.Row))/float64(size.Rows) +
				float64((r%size.Cols-centre.Col)*(k%size.Cols-centre.Col))/float64(size.Cols)
			image[r] += z * cmplx.Rect(1/math.Sqrt(float64(size.Len())), 2*math.Pi*turns)
		}
	}
	return image
}

func TestImagesAreCentredAndUnitary(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, size := range []Size{{1, 1}, {1, 6}, {8, 10}, {9, 7}, {11, 26}, {22, 13}} {
		s := New(size, 2)
		for i := range s.Data {
			s.Data[i] = complex(r.NormFloat64(), r.NormFloat64())
		}
		first, second := centredSum(s.Coil(0), size), centredSum(s.Coil(1), size)
		combined := make([]complex128, size.Len())
		for i := range combined {
			combined[i] = complex(math.Hypot(cmplx.Abs(first[i]), cmplx.Abs(second[i])), 0)
		}
		restored := slices.Clone(first)
		DFT(restored, size, AlongRows)
		DFT(restored, size, AlongColumns)
		inverted := slices.Clone(s.Coil(0))
		InverseDFT(inverted, size, AlongRows)
		InverseDFT(inverted, size, AlongColumns)
		for name, snr := range map[string]float64{
			"CoilImages":        SNR(s.CoilImages(), slices.Concat(first, second)),
			"Image of two":      SNR(s.Image(), combined),
			"Image of one coil": SNR((&Slice{Size: size, Coils: 1, Data: s.Coil(0)}).Image(), first),
			"DFT":               SNR(restored, s.Coil(0)),
			"InverseDFT":        SNR(inverted, first),
		} {
			if !(snr > 270) {
				t.Errorf("%v: %s is right to only %.0f dB", size, name, snr)
			}
		}
	}
}
