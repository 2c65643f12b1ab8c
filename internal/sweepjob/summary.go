package sweepjob

import (
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
)

// maxListed is the most lines of one kind that are printed.
const maxListed = 5

// Summary is the result of a sweep.
type Summary struct {
	Job    string `json:"job"`
	Points int    `json:"points"`
	Slices int    `json:"slices"`
	// Failed counts tasks, and Reused those whose outcome was known from another job.
	Failed int `json:"failed"`
	Reused int `json:"reused"`
	// ChosenBy is the column of results.csv that the ranking pools over the tuning slices.
	ChosenBy string `json:"chosen_by"`
	// Best is the first of Ranking, or null if no point succeeded.
	Best     *Ranked  `json:"best"`
	Ranking  []Ranked `json:"ranking"`
	Warnings []string `json:"warnings,omitempty"`
	// The paths of what was written.
	Image  string `json:"image,omitempty"`
	KSpace string `json:"kspace,omitempty"`
	Table  string `json:"table,omitempty"`
	Report string `json:"report,omitempty"`
}

// Ranked is a point with its score in decibels.
type Ranked struct {
	Point int               `json:"point"`
	Flags map[string]string `json:"flags"`
	Score float64           `json:"score_db"`
	File  string            `json:"file,omitempty"`
	label string
}

func (c *collector) summarise() Summary {
	s := c.written
	s.Job, s.Points, s.Slices = c.job.GetId(), len(c.points), len(c.spec.GetSlices())
	s.Failed, s.Reused, s.Warnings = len(c.failed), int(c.job.GetReused()), c.account.Warnings
	if s.ChosenBy = "holdout_snr_db"; c.account.HasReference() {
		s.ChosenBy = "snr_db"
	}
	s.Ranking = []Ranked{}
	for _, standing := range c.account.Standings() {
		point := standing.Point
		ranked := Ranked{Point: point, Flags: jobfile.Flags(c.flagsOf(point)), Score: standing.SNR, label: c.account.Label(point)}
		if name := c.account.Files[point]; name != "" {
			ranked.File = c.file(name)
		}
		s.Ranking = append(s.Ranking, ranked)
	}
	if len(s.Ranking) > 0 {
		s.Best = &s.Ranking[0]
	}
	return s
}

func (s Summary) print(text *console.Text) {
	for i, ranked := range s.Ranking[:min(len(s.Ranking), maxListed)] {
		switch {
		case i > 0:
			text.Linef("%d\t%s\t%.2f dB", i+1, ranked.label, ranked.Score)
		case s.ChosenBy == "snr_db":
			text.Linef("best\t%s\t%.2f dB against the reference", ranked.label, ranked.Score)
		default:
			text.Linef("best\t%s\t%.2f dB as estimated from the samples", ranked.label, ranked.Score)
		}
	}
	for _, file := range [][2]string{{"image", s.Image}, {"k-space", s.KSpace}, {"scores", s.Table}, {"report", s.Report}} {
		if file[1] != "" {
			text.Linef("%s\t%s", file[0], file[1])
		}
	}
}
