package etcd

import "testing"

func start(t testing.TB, config Config) *Server {
	t.Helper()
	server, err := Start(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return server
}

func TestDataSurvivesARestart(t *testing.T) {
	config := Config{Dir: t.TempDir()}
	server := start(t, config)
	if _, err := server.Client().Put(t.Context(), "key", "value"); err != nil {
		t.Fatal(err)
	}
	server.Close()

	server = start(t, config)
	defer server.Close()
	got, err := server.Client().Get(t.Context(), "key")
	if err != nil || len(got.Kvs) != 1 || string(got.Kvs[0].Value) != "value" {
		t.Fatalf("got %v, %v", got, err)
	}
}

func BenchmarkStartAndStop(b *testing.B) {
	for b.Loop() {
		start(b, Config{Dir: b.TempDir(), Ephemeral: true}).Close()
	}
}
