package score

import (
	"math"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// ThumbnailSide is the longest side of the thumbnails that workers make.
const ThumbnailSide = 160

// Thumbnail is a small magnitude image with one byte a pixel, row by row.
type Thumbnail struct {
	Size   kspace.Size
	Pixels []byte
	// White is the magnitude that 255 stands for.
	White float64
}

// NewThumbnail shrinks a magnitude image by the least whole factor that leaves no side above side.
// Each pixel is the mean of those that it covers.
func NewThumbnail(image []float64, size kspace.Size, side int) Thumbnail {
	factor := (max(size.Rows, size.Cols)-1)/side + 1
	small := kspace.Size{Rows: (size.Rows-1)/factor + 1, Cols: (size.Cols-1)/factor + 1}
	means := make([]float64, small.Len())
	for i, v := range image {
		row, col := i/size.Cols/factor, i%size.Cols/factor
		means[row*small.Cols+col] += v / float64(min(factor, size.Rows-row*factor)*min(factor, size.Cols-col*factor))
	}
	thumbnail := Thumbnail{small, make([]byte, len(means)), slices.Max(means)}
	for i, v := range means {
		if v > 0 {
			thumbnail.Pixels[i] = byte(math.Round(255 * v / thumbnail.White))
		}
	}
	return thumbnail
}

// ErrorMap returns the magnitude of the complex difference between a result's image and the
// reference's, on the reference's grid. Their coils must agree.
func ErrorMap(result, reference *kspace.Slice) []float64 {
	difference := result.Resize(reference.Size)
	for i, v := range reference.Data {
		difference.Data[i] -= v
	}
	return Magnitude(difference)
}
