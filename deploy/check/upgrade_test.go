package check

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	certmanager "github.com/cert-manager/cert-manager/pkg/apis/certmanager/v1"
	"helm.sh/helm/v3/pkg/chart/loader"
	"helm.sh/helm/v3/pkg/chartutil"
	"helm.sh/helm/v3/pkg/engine"
	"helm.sh/helm/v3/pkg/strvals"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/dynamic/fake"
)

// installed answers the chart's lookups with the objects of an earlier release.
type installed struct{ client dynamic.Interface }

func (i installed) GetClientFor(apiVersion, kind string) (dynamic.NamespaceableResourceInterface, bool, error) {
	resource, _ := meta.UnsafeGuessKindToResource(schema.FromAPIVersionAndKind(apiVersion, kind))
	return i.client.Resource(resource), true, nil
}

// tryUpgrade renders the chart as "helm upgrade --values FILE --set SET" would over r.
func (r release) tryUpgrade(t *testing.T, values, set string) (release, error) {
	t.Helper()
	scheme := runtime.NewScheme()
	must(t, core.AddToScheme(scheme))
	must(t, apps.AddToScheme(scheme))
	var objects []runtime.Object
	for _, secret := range all[*core.Secret](r) {
		objects = append(objects, secret)
	}
	for _, set := range all[*apps.StatefulSet](r) {
		objects = append(objects, set)
	}
	chart, err := loader.Load(chartDir)
	must(t, err)
	given, err := chartutil.ReadValuesFile(valuesFile(values))
	must(t, err)
	must(t, strvals.ParseInto(set, given))
	context, err := chartutil.ToRenderValues(chart, given, chartutil.ReleaseOptions{Name: releaseName, Namespace: namespace, IsUpgrade: true}, nil)
	must(t, err)
	files, err := engine.RenderWithClientProvider(chart, context, installed{fake.NewSimpleDynamicClient(scheme, objects...)})
	delete(files, "offgrid/templates/NOTES.txt")
	return parse(t, []byte(strings.Join(slices.Sorted(maps.Values(files)), "\n---\n"))), err
}

func (r release) upgrade(t *testing.T, values, set string) release {
	t.Helper()
	next, err := r.tryUpgrade(t, values, set)
	must(t, err)
	return next
}

// changedSecrets lists the Secrets whose data differ, without the release's prefix.
func changedSecrets(t *testing.T, before, after release) string {
	var names []string
	for _, secret := range all[*core.Secret](before) {
		if !maps.EqualFunc(secret.Data, find[*core.Secret](t, after, secret.Name).Data, bytes.Equal) {
			names = append(names, strings.TrimPrefix(secret.Name, releaseName+"-offgrid-"))
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// verify checks a role's certificate against an authority's, and against a host name unless it is empty.
func (r release) verify(t *testing.T, role string, authority []byte, host string) error {
	data := find[*core.Secret](t, r, role+"-tls").Data
	pair, err := tls.X509KeyPair(data["tls.crt"], data["tls.key"])
	must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	_, err = pair.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: host, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
	return err
}

func (r release) authority(t *testing.T, name string) []byte {
	return find[*core.Secret](t, r, name+"-authority").Data["tls.crt"]
}

func TestGeneratedCertificates(t *testing.T) {
	r := render(t, "default")
	cluster := r.authority(t, "cluster")
	for endpoint := range strings.SplitSeq(newProcess(t, r.pod(t, "worker"), podIP).setting("--etcd"), ",") {
		must(t, r.verify(t, "etcd", cluster, strings.TrimSuffix(endpoint, ":2379")))
	}
	must(t, r.verify(t, "coordinator", cluster, "lab-offgrid-coordinator.mri.svc"))
	must(t, r.verify(t, "coordinator", cluster, "127.0.0.1"))
	must(t, r.verify(t, "worker", cluster, ""))
	must(t, r.verify(t, "client", r.secretFiles(t, r.pod(t, "coordinator").Spec.Volumes[0])["client-ca.crt"], ""))
	if r.verify(t, "client", cluster, "") == nil {
		t.Error("etcd and the workers would trust a client")
	}
	for _, pod := range r.pods() {
		key := r.secretFiles(t, pod.Spec.Volumes[0])["tls.key"]
		if !bytes.Equal(key, find[*core.Secret](t, r, component(pod)+"-tls").Data["tls.key"]) {
			t.Errorf("%s mounts another's key", pod.Name)
		}
	}
}

func TestAnUpgradeKeepsCertificatesAndEtcd(t *testing.T) {
	before := render(t, "default")
	after := before.upgrade(t, "default", "image.tag=next,worker.replicas=5")
	if changed := changedSecrets(t, before, after); changed != "" {
		t.Errorf("the upgrade changed %s", changed)
	}
	if !reflect.DeepEqual(find[*apps.StatefulSet](t, before, "etcd").Spec, find[*apps.StatefulSet](t, after, "etcd").Spec) {
		t.Error("a new image of offgrid would restart etcd")
	}
}

func TestAnUpgradeRenewsWhatIsDue(t *testing.T) {
	before := parse(t, render(t, "default").manifest)
	find[*core.Secret](t, before, "worker-tls").Annotations["offgrid/renew-after"] = "1"
	after := before.upgrade(t, "default", "tls.hosts={mri.example.org}")
	if changed := changedSecrets(t, before, after); changed != "coordinator-tls worker-tls" {
		t.Errorf("the upgrade changed %q", changed)
	}
	must(t, after.verify(t, "worker", before.authority(t, "cluster"), ""))
	must(t, after.verify(t, "coordinator", before.authority(t, "cluster"), "mri.example.org"))
	if changed := changedSecrets(t, after, after.upgrade(t, "default", "tls.hosts={mri.example.org}")); changed != "" {
		t.Errorf("the next upgrade changed %s again", changed)
	}
}

func TestUpgradesThatCannotWorkAreRefused(t *testing.T) {
	for set, reason := range map[string]string{
		"etcd.replicas=5": "installed with 3 members", "tls.mode=none": "cannot be turned on or off", "tls.mode=cert-manager": "cannot take over",
	} {
		if _, err := render(t, "default").tryUpgrade(t, "default", set); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("--set %s: want a failure with %q, got %v", set, reason, err)
		}
	}
}

func TestCertManagerFillsEachMountedSecret(t *testing.T) {
	r := render(t, "large")
	certificates := map[string]certmanager.CertificateSpec{}
	for _, certificate := range all[*certmanager.Certificate](r) {
		certificates[certificate.Spec.SecretName] = certificate.Spec
	}
	signer := func(secret string) string {
		return find[*certmanager.Issuer](t, r, certificates[secret].IssuerRef.Name).Spec.CA.SecretName
	}
	for _, pod := range r.pods() {
		secret := pod.Spec.Volumes[0].Projected.Sources[0].Secret.Name
		if certificates[secret].CommonName != "offgrid-"+component(pod) || signer(secret) != "lab-offgrid-cluster-authority" {
			t.Errorf("%s mounts %+v", pod.Name, certificates[secret])
		}
	}
	clients := r.pod(t, "coordinator").Spec.Volumes[0].Projected.Sources[1].Secret.Name
	if !certificates[clients].IsCA || clients != signer("lab-offgrid-client-tls") || clients == signer("lab-offgrid-worker-tls") {
		t.Errorf("the coordinators trust %s for clients", clients)
	}
}
