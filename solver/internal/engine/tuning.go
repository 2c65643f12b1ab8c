package engine

// The constants that decide accuracy. They hold across phantoms and measured scans, masks and noise
// levels, such as those of `make bench`. Each ε is relative to the Gram matrix's mean eigenvalue.

// IRLS.
const (
	defaultRounds = 12
	// polishRounds is the least number of rounds on all the samples.
	polishRounds = 2
	roundSteps   = 50

	firstEpsilon = 0.3
	// The coils' relations hold far more exactly than a signal model, so their ε starts lower. So does
	// that of a model that starts from another's estimate.
	closeEpsilon  = 0.01
	epsilonShrink = 4.0
	// minEpsilon keeps a map within the range of single precision.
	minEpsilon = 1e-6
	// The search ends when a round leaves more than this share of the prediction error.
	stallRatio = 0.8
	// trust multiplies the data weight that a Gaussian model gives, because the prediction error
	// overstates the noise.
	trust = 1.3
	// An estimate has converged when a round changes it by less than this share of the prediction
	// error's energy, or of its own.
	noiseTolerance  = 0.1
	changeTolerance = 1e-6

	// blurWidth, in pixels, and the floor set how closely sharpen follows the estimate.
	blurWidth      = 0.9
	roughnessFloor = 0.05

	// The noise that one round of polish removes lets the next lower its ε, by up to 1 + deepening.
	deepening = 3.0

	// The weight of flatten's map, its ε relative to the term's, and its blur in pixels.
	localWeight  = 2.0
	localEpsilon = 2.0
	localWidth   = 1.0
	pixelWidth   = 0.4

	calibrationEpsilon = 3e-3
	// calibrationSlope is the rise of the calibrated penalty's weight, 1 + slope·(k/side)².
	calibrationSlope = 20.0
	calibrationSteps = 10
)

// A temper holds the constants of IRLS that depend on the number of coils. With one or two, much of what
// cannot be predicted is texture, which must not be smoothed away. More coils predict each other's
// texture, so their error is nearly all noise.
type temper struct {
	// A round's conjugate gradients stop when a step gains less than this share of the objective.
	tolerance float64
	// noiseEpsilon is the least ε, as a share of the eigenvalue that the prediction error would cause.
	noiseEpsilon float64
	// trust and sharpen's floor rise by these factors times ε.
	textureTrust, noiseFloor float64
	// Below this ε the model fits well, so deepening applies and one more round pays.
	goodFit float64
	// The model on the pixels takes over below this share of the other's prediction error.
	pixelMargin float64
}

func temperFor(coils int) temper {
	few := temper{tolerance: 1e-4, noiseEpsilon: 0.35, textureTrust: 35, noiseFloor: 20, goodFit: 0.01, pixelMargin: 1}
	switch coils {
	case 1:
		return few
	case 2:
		few.tolerance = 3e-3
		return few
	}
	return temper{tolerance: 3e-3, noiseEpsilon: 0.15, textureTrust: 25, noiseFloor: 3, goodFit: 0.1, pixelMargin: 1.1}
}

// Two-stage.
const (
	// sharpEpsilon suits edges that the filter can describe, and blurredEpsilon those that it cannot.
	// Noise lifts the eigenvalues far above both.
	sharpEpsilon   = 1e-8
	blurredEpsilon = 3e-7
	// A floor under the eigenvalues counts as noise above this.
	noiseThreshold = 1e-6
	// Edges count as sharp when this share of them is narrower than the coarse grid's pixels.
	sharpShare = 0.4
	// gridBlur is the decay, exp(−gridBlur·k/side), that a grid gives to the spectrum of a sharp edge.
	gridBlur = 1.9
	// It applies in full when this share of the edges is sharp, and not at all below the lower one.
	blurStart = 0.12
	blurFull  = 0.3
	// blockTrust multiplies the data weight that the smallest eigenvalues suggest.
	blockTrust = 2.0

	defaultSteps  = 250
	stepTolerance = 5e-5
	// Edges that are not sharp get this many more solves, with a map that follows the estimate closely.
	// The map of sharp ones is good already, and its floor is higher.
	refinements = 2
	refineBlur  = 0.8
	refineFloor = 0.1
	fineFloor   = 3.0
)
