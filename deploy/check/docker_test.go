//go:build e2e

package check

import (
	"archive/tar"
	"bytes"
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	core "k8s.io/api/core/v1"
)

// node runs a release's pods as Docker containers, much as a kubelet would: with their arguments,
// user, limits, read-only root, Secrets' owners and modes, and DNS names.
type node struct {
	t *testing.T
	// name is that of the node's network, and the prefix of its containers and volumes.
	name string
}

func newNode(t *testing.T) *node {
	n := &node{t, "offgrid-chart-" + strings.ToLower(rand.Text()[:8])}
	n.docker("network", "create", n.name)
	t.Cleanup(func() {
		for _, container := range strings.Fields(n.docker("ps", "--all", "--format", "{{.Names}}", "--filter", "label="+n.name)) {
			if t.Failed() {
				logs, _ := exec.Command("docker", "logs", "--tail", "8", container).CombinedOutput()
				t.Logf("%s:\n%s", container, logs)
			}
			n.docker("rm", "--force", container)
		}
		for _, volume := range strings.Fields(n.docker("volume", "ls", "--quiet", "--filter", "label="+n.name)) {
			n.docker("volume", "rm", volume)
		}
		n.docker("network", "rm", n.name)
	})
	return n
}

func (n *node) docker(args ...string) string {
	n.t.Helper()
	return strings.TrimSpace(string(output(n.t, exec.Command("docker", args...))))
}

func (n *node) container(pod core.Pod) string { return n.name + "-" + pod.Name }

func (n *node) start(r release, pod core.Pod) {
	spec := pod.Spec.Containers[0]
	// Docker picks an address only when a container starts, so its name stands for the pod's IP.
	p, ids := newProcess(n.t, pod, pod.Name), pod.Spec.SecurityContext
	args := []string{
		"run", "--detach", "--name", n.container(pod), "--label", n.name,
		"--network", n.name, "--hostname", pod.Name, "--network-alias", pod.Name + ".cluster.local",
		"--user", fmt.Sprintf("%d:%d", *ids.RunAsUser, *ids.RunAsGroup), "--group-add", strconv.FormatInt(*ids.FSGroup, 10),
		"--read-only", "--cap-drop", "ALL", "--security-opt", "no-new-privileges",
		"--memory", strconv.FormatInt(spec.Resources.Limits.Memory().Value(), 10),
		"--publish", "127.0.0.1::7070", "--publish", "127.0.0.1::8080",
		"--dns-search", "cluster.local", "--dns-option", "ndots:5",
	}
	if pod.Spec.Subdomain != "" {
		args = append(args, "--network-alias", strings.Join([]string{pod.Name, pod.Spec.Subdomain, namespace, "svc.cluster.local"}, "."))
	}
	if grace := pod.Spec.TerminationGracePeriodSeconds; grace != nil {
		args = append(args, "--stop-timeout", strconv.FormatInt(*grace, 10))
	}
	for _, variable := range p.env {
		args = append(args, "--env", variable)
	}
	for _, mount := range spec.VolumeMounts {
		args = append(args, "--mount", fmt.Sprintf("source=%s,target=%s,readonly=%t,volume-nocopy", n.volume(r, pod, mount), mount.MountPath, mount.ReadOnly))
	}
	n.docker(slices.Concat(args, []string{image(pod)}, p.command, p.args)...)
}

// image is the one that make built.
func image(pod core.Pod) string {
	variable := "IMAGE"
	if component(pod) == "etcd" {
		variable = "ETCD_IMAGE"
	}
	return cmp.Or(os.Getenv(variable), pod.Spec.Containers[0].Image)
}

// volume returns the Docker volume for a mount. It belongs to root and to the pod's fsGroup, and
// holds the Secrets' files, if it has any.
func (n *node) volume(r release, pod core.Pod, mount core.VolumeMount) string {
	name, group := n.container(pod)+"-"+mount.Name, int(*pod.Spec.SecurityContext.FSGroup)
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	must(n.t, w.WriteHeader(&tar.Header{Name: "volume/", Typeflag: tar.TypeDir, Mode: 0o2770, Gid: group}))
	for _, volume := range pod.Spec.Volumes {
		switch {
		case volume.Name != mount.Name:
		case volume.PersistentVolumeClaim != nil:
			name = n.name + "-" + volume.PersistentVolumeClaim.ClaimName
		default:
			for file, data := range r.secretFiles(n.t, volume) {
				must(n.t, w.WriteHeader(&tar.Header{Name: "volume/" + file, Mode: int64(*volume.Projected.DefaultMode), Gid: group, Size: int64(len(data))}))
				_, err := w.Write(data)
				must(n.t, err)
			}
		}
	}
	must(n.t, w.Close())
	// Docker copies into a volume only through a container, which need not run.
	holder := n.docker("create", "--label", n.name, "--mount", "target=/volume,source="+name+",volume-label="+n.name, image(pod), "none")
	cmd := exec.Command("docker", "cp", "-", holder+":/")
	cmd.Stdin = &archive
	output(n.t, cmd)
	n.docker("rm", holder)
	return name
}

func (n *node) address(pod core.Pod, port int) string {
	return n.docker("port", n.container(pod), strconv.Itoa(port))
}

func (n *node) awaitProbes(pod core.Pod) {
	spec, client := pod.Spec.Containers[0], http.Client{Timeout: 10 * time.Second}
	for _, probe := range []*core.Probe{spec.StartupProbe, spec.LivenessProbe, spec.ReadinessProbe} {
		url := "http://" + n.address(pod, probe.HTTPGet.Port.IntValue()) + probe.HTTPGet.Path
		for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(500 * time.Millisecond) {
			response, err := client.Get(url)
			if err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK {
				break
			} else if time.Now().After(deadline) || n.docker("inspect", "--format", "{{.State.Running}}", n.container(pod)) != "true" {
				n.t.Fatalf("%s never passed %s: %v %v", pod.Name, probe.HTTPGet.Path, response, err)
			}
		}
	}
}

// offgrid runs a client in dir, connected to the coordinators.
func (n *node) offgrid(r release, dir string, args ...string) string {
	var addresses []string
	for _, pod := range r.pods() {
		if component(pod) == "coordinator" {
			addresses = append(addresses, n.address(pod, 7070))
		}
	}
	return offgrid(n.t, dir, append(args, "--tls-dir=.", "--coordinator="+strings.Join(addresses, ","))...)
}

func offgrid(t *testing.T, dir string, args ...string) string {
	cmd := exec.CommandContext(t.Context(), "offgrid", args...)
	cmd.Dir, cmd.Env = dir, []string{}
	return strings.TrimSpace(string(output(t, cmd)))
}

func TestInstallAndUpgradeInDocker(t *testing.T) {
	n, dir, first := newNode(t), t.TempDir(), render(t, "shared-volume")
	// Backwards, so that workers and coordinators start before etcd's names exist.
	for _, pod := range slices.Backward(first.pods()) {
		n.start(first, pod)
	}
	for _, pod := range first.pods() {
		n.awaitProbes(pod)
	}
	for name, data := range find[*core.Secret](t, first, "client-tls").Data {
		must(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	offgrid(t, dir, "phantom", "shepp-logan", "--size=64", "--slices=4", "--sampling=random:0.5", "-o", "scan.npy")
	id := n.offgrid(first, dir, "recon", "scan.npy", "--detach")

	// Another lifetime renews every certificate. The client keeps its old one.
	second := first.upgrade(t, "shared-volume", "tls.days=90")
	for _, pod := range second.pods() {
		n.docker("stop", n.container(pod))
		n.docker("rm", n.container(pod))
		n.start(second, pod)
		n.awaitProbes(pod)
	}
	n.offgrid(second, dir, "jobs", "fetch", id, "-o", "before.npy")
	n.offgrid(second, dir, "recon", "scan.npy", "--lambda=10", "-o", "after.npy")
	for file, lambda := range map[string]string{"before.npy": "auto", "after.npy": "10"} {
		offgrid(t, dir, "recon", "scan.npy", "--lambda="+lambda, "-o", "local.npy")
		got, _ := os.ReadFile(filepath.Join(dir, file))
		if want, err := os.ReadFile(filepath.Join(dir, "local.npy")); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s differs from a local run: %v", file, err)
		}
	}
}
