//! How much memory is to be had. Work that cannot fit is refused before it starts: running out would abort the host.

use crate::{Error, Result};

/// Less than this is not worth asking the system about.
const SMALL: u64 = 16 << 20;

/// Fails with a message such as "needs about 2.00 GB of memory, and 1.00 GB is available; `mend`".
pub fn require(needed: u64, mend: &str) -> Result<()> {
    match (needed > SMALL).then(available) {
        Some(available) if needed > available => {
            Err(Error::input(format!("needs {}; {mend}", shortage(needed, available))))
        }
        _ => Ok(()),
    }
}

/// Hands freed memory back to the system. glibc keeps a heap for each thread, and each would stay as large as the most
/// that it ever held.
pub fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` takes no pointers, locks each heap, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

pub fn shortage(needed: u64, available: u64) -> String {
    format!("about {:.2} GB of memory, and {:.2} GB is available", needed as f64 / 1e9, available as f64 / 1e9)
}

/// Bytes that this process can still take: the least of what the machine, its cgroups and its limits leave.
#[cfg(target_os = "linux")]
pub fn available() -> u64 {
    use std::path::Path;

    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    let [machine, process, limits, groups] =
        ["/proc/meminfo", "/proc/self/status", "/proc/self/limits", "/proc/self/cgroup"]
            .map(|path| read(path.as_ref()));
    let mut rooms = vec![figure(&machine, "MemAvailable:").map(|kilobytes| kilobytes << 10)];
    for (limit, used) in [("Max address space", "VmSize:"), ("Max data size", "VmData:")] {
        rooms.push(figure(&limits, limit).map(|limit| limit.saturating_sub(figure(&process, used).unwrap_or(0) << 10)));
    }
    for line in groups.lines() {
        let (root, limit, used, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", "anon ", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", group),
            _ => continue,
        };
        // A parent's limit binds its children. Cached files give way, so only anonymous memory counts as used.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = Path::new(root).join(group);
            let used = figure(&read(&folder.join("memory.stat")), used).unwrap_or(0);
            rooms.push(figure(&read(&folder.join(limit)), "").map(|limit| limit.saturating_sub(used)));
        }
    }
    rooms.into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// The number after `label` on the first line that starts with it; none where it says "max" or "unlimited".
#[cfg(target_os = "linux")]
fn figure(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The machine's physical memory.
#[cfg(all(unix, not(target_os = "linux")))]
pub fn available() -> u64 {
    // SAFETY: `sysconf` takes no pointers, and returns -1 for what it does not know.
    let figures = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    figures.iter().map(|&figure| u64::try_from(figure).unwrap_or(u64::MAX)).fold(1, u64::saturating_mul)
}

/// Windows commits memory when it is reserved, so the largest reservation that succeeds is what is available.
#[cfg(not(unix))]
pub fn available() -> u64 {
    let fits = |bytes: u64| usize::try_from(bytes).is_ok_and(|bytes| Vec::<u8>::new().try_reserve_exact(bytes).is_ok());
    std::iter::successors(Some(1 << 42), |&bytes| (bytes > 8).then_some(bytes / 8 * 7))
        .find(|&bytes| fits(bytes))
        .unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_machine_has_some_memory_and_not_a_petabyte() {
        assert!((1 << 20..1 << 50).contains(&available()));
    }
}
