package transport

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

// CheckAddress refuses anything but HOST:PORT and :PORT.
func CheckAddress(address string) error {
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || strings.ContainsAny(host, "/ ") {
		return fmt.Errorf("%q is not an address: write HOST:PORT", address)
	}
	return nil
}

// Loopback reports whether HOST:PORT can be reached from this machine only. It looks up no names.
func Loopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

func wildcard(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }

// withPort adds port to a host that has none.
func withPort(address, port string) string {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return address
	}
	return net.JoinHostPort(strings.Trim(address, "[]"), port)
}

// CheckAdvertise refuses a HOST or HOST:PORT that others could not dial. It may be empty.
func CheckAdvertise(address string) error {
	if address == "" {
		return nil
	}
	full := withPort(address, "1")
	if host, port, _ := net.SplitHostPort(full); CheckAddress(full) != nil || wildcard(host) || port == "0" {
		return fmt.Errorf("%q is not an address that another machine can dial: write HOST or HOST:PORT", address)
	}
	return nil
}

// Advertise returns the address at which others reach a listener: given if there is one, with the
// listener's port if it has none. For a listener on every interface it picks this machine's address
// on the route to near, or else on its first network.
func Advertise(given, listening, near string) string {
	host, port, _ := net.SplitHostPort(listening)
	switch {
	case given != "":
		return withPort(given, port)
	case !wildcard(host):
		return listening
	}
	// Dialling UDP chooses a route and sends nothing.
	if conn, err := net.DialTimeout("udp", near, 2*time.Second); err == nil {
		defer conn.Close()
		if local := conn.LocalAddr().(*net.UDPAddr).IP; !local.IsLoopback() {
			return net.JoinHostPort(local.String(), port)
		}
	}
	return net.JoinHostPort(firstAddress().String(), port)
}

// firstAddress prefers IPv4.
func firstAddress() netip.Addr {
	best := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	addresses, _ := net.InterfaceAddrs()
	for _, address := range addresses {
		prefix, err := netip.ParsePrefix(address.String())
		if ip := prefix.Addr(); err == nil && ip.IsGlobalUnicast() && (best.IsLoopback() || ip.Is4() && !best.Is4()) {
			best = ip
		}
	}
	return best
}
