package worker

import (
	"log/slog"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// How an attempt can end, as logs and metrics name it.
const (
	resultDone      = "done"
	resultFailed    = "failed"
	resultReturned  = "returned"
	resultCancelled = "cancelled"
)

type metrics struct {
	tasks, bytes      *prometheus.CounterVec
	seconds           *prometheus.HistogramVec
	running, reserved prometheus.Gauge
	cacheHits         prometheus.Counter
}

// newMetrics registers nothing when registerer is nil.
func newMetrics(registerer prometheus.Registerer, record *pb.WorkerRecord) *metrics {
	const prefix = "offgrid_worker_"
	auto := promauto.With(registerer)
	gauge := func(name, help string) prometheus.Gauge {
		return auto.NewGauge(prometheus.GaugeOpts{Name: prefix + name, Help: help})
	}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return auto.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, labels)
	}
	gauge("slots", "Tasks that the worker can compute at once.").Set(float64(record.GetSlots()))
	gauge("memory_bytes", "Memory that the worker's tasks may use together.").Set(float64(record.GetMemoryBytes()))
	return &metrics{
		tasks:     counter("tasks_total", "Attempts by result: done, failed, returned or cancelled.", "result"),
		bytes:     counter("blob_bytes_total", "Bytes of blobs read (in) and written (out).", "direction"),
		cacheHits: counter("cache_hits_total", "Inputs that needed no download.").WithLabelValues(),
		running:   gauge("running_tasks", "Tasks that hold a slot."),
		reserved:  gauge("reserved_bytes", "Estimated peak memory of the admitted tasks."),
		seconds: auto.NewHistogramVec(prometheus.HistogramOpts{
			Name: prefix + "task_seconds", Help: "Time from request to stored result, by kind of task.",
			Buckets: prometheus.ExponentialBuckets(0.01, 2, 18),
		}, []string{"kind"}),
	}
}

func (w *Worker) taskLog(request *pb.RunRequest) *slog.Logger {
	return w.log.With("job", wire.Clip(request.GetJobId(), 128), "task", request.GetIndex())
}

// observe counts and logs the end of an attempt.
func (w *Worker) observe(request *pb.RunRequest, result string, took time.Duration, err error) {
	kind := strings.ToLower(strings.TrimPrefix(request.GetTask().GetKind().String(), "KIND_"))
	w.metrics.tasks.WithLabelValues(result).Inc()
	if result == resultDone {
		w.metrics.seconds.WithLabelValues(kind).Observe(took.Seconds())
	}
	log := w.taskLog(request).With("kind", kind, "seconds", took.Round(time.Millisecond).Seconds())
	if err != nil {
		log.Warn("task "+result, "reason", err.Error())
	} else {
		log.Info("task " + result)
	}
}
