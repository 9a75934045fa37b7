"""What can harm a SQLite file from outside: its drive, and SQLite's own version."""

import sqlite3
from pathlib import Path

import psutil

_NETWORK_SYSTEMS = {
    "9p", "afpfs", "afs", "beegfs", "ceph", "cifs", "davfs", "glusterfs", "gpfs", "lustre", "nfs",
    "nfs4", "panfs", "rclone", "s3fs", "smb3", "smbfs", "sshfs", "vboxsf", "webdav",
}  # fmt: skip


def network_warning(path: Path) -> str | None:
    if (kind := _network_kind(path)) is None:
        return None
    return (
        f"{path} is on a network drive ({kind}). Using it from two computers at once can damage "
        "it. Keep it on a local disk and merge, or use PostgreSQL."
    )


def _network_kind(path: Path) -> str | None:
    if path.drive.startswith("\\\\") and not path.drive.endswith(":"):  # \\?\C: is local
        return "a Windows share"
    try:
        mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    except OSError:
        return None
    # Of two mounts on one folder, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    if mount is None:
        return None
    is_remote = "remote" in mount.opts.split(",")
    return (
        mount.fstype
        if is_remote or mount.fstype.removeprefix("fuse.") in _NETWORK_SYSTEMS
        else None
    )


def has_checkpoint_race(version: tuple[int, int, int] = sqlite3.sqlite_version_info) -> bool:
    """Whether a write that meets a checkpoint can corrupt the file: SQLite's "WAL-reset bug"."""
    return version < {(3, 44): (3, 44, 6), (3, 50): (3, 50, 7)}.get(version[:2], (3, 51, 3))
