#!/usr/bin/python3
"""Reconstruct k-space on an offgrid cluster, with a client generated from proto/.

usage: recon.py HOST:PORT TLS_DIR INPUT.npy OUTPUT.npy

INPUT is (slice, y, x), with DC at the centre and zero where nothing was measured. OUTPUT is the
completed k-space. docs/deploy.md says how to generate the offgrid.v1 package.
"""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path

import grpc
import numpy as np
from offgrid.v1 import blob_pb2, blob_pb2_grpc, job_pb2, job_pb2_grpc, kspace_pb2, task_pb2

CHUNK = 1 << 20
DTYPES = {kspace_pb2.PRECISION_COMPLEX64: "<c8", kspace_pb2.PRECISION_COMPLEX128: "<c16"}


def connect(address: str, tls_dir: Path) -> grpc.Channel:
    ca, key, certificate = ((tls_dir / name).read_bytes() for name in ("ca.crt", "tls.key", "tls.crt"))
    # Every coordinator's certificate has this name, whatever its address.
    options = [("grpc.ssl_target_name_override", "offgrid-coordinator"), ("grpc.enable_http_proxy", 0)]
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(ca, key, certificate), options)


def upload(blobs: blob_pb2_grpc.BlobServiceStub, plane: np.ndarray) -> task_pb2.Input:
    data = kspace_pb2.SliceBlob(
        format_version=1,
        size=kspace_pb2.Size(rows=plane.shape[0], cols=plane.shape[1]),
        coils=1,
        precision=kspace_pb2.PRECISION_COMPLEX64,
        samples=plane.astype("<c8").tobytes(),
    ).SerializeToString()
    digest = hashlib.sha256(data).hexdigest()
    blobs.WriteBlob(
        blob_pb2.WriteBlobRequest(digest=digest, size=len(data), data=data[start : start + CHUNK])
        for start in range(0, len(data), CHUNK)
    )
    return task_pb2.Input(digest=digest)


def download(blobs: blob_pb2_grpc.BlobServiceStub, digest: str) -> np.ndarray:
    parts = blobs.ReadBlob(blob_pb2.ReadBlobRequest(digest=digest))
    blob = kspace_pb2.SliceBlob.FromString(b"".join(part.data for part in parts))
    return np.frombuffer(blob.samples, DTYPES[blob.precision]).reshape(blob.size.rows, blob.size.cols)


def results(jobs: job_pb2_grpc.JobServiceStub, job_id: str) -> Iterator[job_pb2.TaskResult]:
    """Yield each task's result as it finishes, in any order."""
    for update in jobs.WatchJob(job_pb2.WatchJobRequest(id=job_id, results=True)):
        yield from update.results
    if update.job.state != job_pb2.JOB_STATE_SUCCEEDED:
        raise RuntimeError(f"job {job_id} did not succeed: {update.job.first_failure or 'it was cancelled'}")


def reconstruct(channel: grpc.Channel, volume: np.ndarray) -> np.ndarray:
    if volume.ndim != 3:
        raise ValueError(f"the input has the shape {volume.shape}, but must be (slice, y, x)")
    blobs, jobs = blob_pb2_grpc.BlobServiceStub(channel), job_pb2_grpc.JobServiceStub(channel)
    spec = job_pb2.JobSpec(kind=task_pb2.KIND_RECONSTRUCT, name="python", slices=[upload(blobs, p) for p in volume])
    job = jobs.SubmitJob(iter([job_pb2.SubmitJobRequest(spec=spec)])).job
    planes = {r.slice: download(blobs, r.outcome.result_digest) for r in results(jobs, job.id) if r.HasField("outcome")}
    return np.stack([planes[index] for index in range(len(volume))])


def main(address: str, tls_dir: str, source: str, target: str) -> None:
    try:
        with connect(address, Path(tls_dir)) as channel:
            np.save(target, reconstruct(channel, np.load(source)))
    except grpc.RpcError as error:
        # Every call is safe to repeat after UNAVAILABLE, which a longer program would do.
        sys.exit(f"{error.code().name}: {error.details()}")
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
