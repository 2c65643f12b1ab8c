package transport

import "testing"

func TestAdvertise(t *testing.T) {
	for _, c := range []struct{ given, listening, want string }{
		{"", "127.0.0.1:7071", "127.0.0.1:7071"},
		{"node7", "[::]:7071", "node7:7071"},
		{"node7:9", "[::]:7071", "node7:9"},
		{"2001:db8::1", "[::]:7071", "[2001:db8::1]:7071"},
		{"[2001:db8::1]", "[::]:7071", "[2001:db8::1]:7071"},
	} {
		if got := Advertise(c.given, c.listening, ""); got != c.want || CheckAdvertise(c.given) != nil {
			t.Errorf("%+v: got %s", c, got)
		}
	}
	if chosen := Advertise("", "[::]:7071", ""); CheckAdvertise(chosen) != nil {
		t.Errorf("nobody can dial %s", chosen)
	}
}
