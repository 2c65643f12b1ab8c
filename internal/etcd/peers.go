package etcd

import (
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	etcdtransport "go.etcd.io/etcd/client/pkg/v3/transport"
	"go.etcd.io/etcd/server/v3/embed"

	"github.com/offgrid-mri/offgrid/internal/transport"
)

// Peers places a member in a fixed group.
type Peers struct {
	// Members holds the host:port at which each member reaches the others, this one included.
	Members []string
	// Self is this member's entry in Members. If its host is a name, which etcd cannot bind, the
	// member listens for peers on every interface.
	Self string
}

func (p *Peers) apply(settings *embed.Config, identity *transport.Identity) error {
	if !slices.Contains(p.Members, p.Self) {
		return fmt.Errorf("this member's address %q is not among the members %q", p.Self, p.Members)
	}
	scheme := "http"
	if identity != nil {
		scheme = "https"
		name := transport.Coordinator.CommonName()
		settings.TlsMinVersion = "TLS1.3"
		settings.PeerTLSInfo = etcdtransport.TLSInfo{
			CertFile:            identity.Path(transport.CertFile),
			KeyFile:             identity.Path(transport.KeyFile),
			TrustedCAFile:       identity.Path(transport.CAFile),
			ClientCertAuth:      true,
			ServerName:          name,
			AllowedCNs:          []string{name},
			SkipClientSANVerify: true,
		}
	}
	var cluster []string
	for _, member := range p.Members {
		if _, _, err := net.SplitHostPort(member); err != nil {
			return fmt.Errorf("the member %q is not host:port", member)
		}
		cluster = append(cluster, member+"="+scheme+"://"+member)
	}
	listen := p.Self
	if host, port, _ := net.SplitHostPort(p.Self); host != "localhost" && net.ParseIP(host) == nil {
		listen = net.JoinHostPort("0.0.0.0", port)
	}
	settings.Name = p.Self
	settings.InitialCluster = strings.Join(cluster, ",")
	settings.AdvertisePeerUrls = []url.URL{{Scheme: scheme, Host: p.Self}}
	settings.ListenPeerUrls = []url.URL{{Scheme: scheme, Host: listen}}
	return nil
}
