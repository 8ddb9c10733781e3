//! An output folder: its lock, and the list of the files in it that are ours.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::draft::{DRAFT_SUFFIX, Digest, Draft, sync_file, write_error};
use crate::{Error, Result};

/// The one subfolder that we write to.
pub const CACHE: &str = "cache";
const LOCK: &str = ".glug-lock";
/// A line for each file written: name, length, CRC-32, and the CRC-32 of those three. The last line for a name counts.
const LEDGER: &str = "glug-files.txt";
const IN_USE: &str = "the folder is in use by another bake or export; wait, or choose another";

/// Who else may write to a folder meanwhile.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Nobody.
    Exclusive,
    /// Other exports.
    Shared,
}

/// A locked folder. Files are named relative to it, with `/`.
pub struct Folder {
    root: PathBuf,
    /// The system releases it when the process dies, so it is never stale.
    lock: File,
    ours: BTreeMap<String, Digest>,
    /// A crash or a full disk may have left the ledger's last line unfinished.
    ledger_is_torn: bool,
}

impl Folder {
    /// Creates the folder if need be, and locks it.
    pub fn open(root: &Path, access: Access) -> Result<Self> {
        let fail = |cause| write_error(root, cause);
        fs::create_dir_all(root).map_err(fail)?;
        let lock = File::options().read(true).append(true).create(true).open(root.join(LOCK)).map_err(fail)?;
        // Any other error means a file system without locks, which is no reason to refuse the work.
        if let Err(TryLockError::WouldBlock) =
            if access == Access::Shared { lock.try_lock_shared() } else { lock.try_lock() }
        {
            return Err(Error::io(root, IN_USE));
        }
        let (ours, ledger_is_torn) = read_ledger(root)?;
        let folder = Self { root: root.to_owned(), lock, ours, ledger_is_torn };
        if access == Access::Exclusive {
            folder.sweep_drafts();
        }
        Ok(folder)
    }

    /// Whether [`Self::open`] failed only because another process holds the lock.
    pub fn was_in_use(error: &Error) -> bool {
        error.kind() == crate::ErrorKind::Io && error.to_string().ends_with(IN_USE)
    }

    /// Whether we have ever opened this folder, and not left it since.
    pub fn is_used(root: &Path) -> bool {
        root.join(LEDGER).exists() || root.join(LOCK).exists()
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    /// The first of these names that is taken by something that we did not write.
    pub fn first_foreign(&self, names: impl IntoIterator<Item = String>) -> Result<Option<String>> {
        let taken: Vec<_> = names.into_iter().filter(|name| self.path(name).symlink_metadata().is_ok()).collect();
        if taken.is_empty() {
            return Ok(None);
        }
        // Read afresh and second, since another export may be adding files, each listed before it appears.
        let (ours, _) = read_ledger(&self.root)?;
        Ok(taken.into_iter().find(|name| !ours.contains_key(name)))
    }

    pub fn holds_any_of_ours(&self) -> bool {
        self.ours.keys().any(|name| self.path(name).exists())
    }

    /// What we last wrote under this name.
    pub fn digest(&self, name: &str) -> Option<Digest> {
        self.ours.get(name).copied()
    }

    /// Whether a file holds the very bytes that we wrote. It reads them all.
    pub fn is_whole(&self, name: &str) -> bool {
        self.digest(name).is_some_and(|written| Digest::of_file(&self.path(name)).is_ok_and(|found| found == written))
    }

    /// Writes a file whole or not at all. One that holds the same bytes already is left as it is.
    pub fn write(&mut self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let path = self.path(name);
        if let Some((subfolder, _)) = name.split_once('/') {
            fs::create_dir_all(self.path(subfolder)).map_err(|cause| write_error(&path, cause))?;
        }
        let (draft, digest) = Draft::write(&path, fill)?;
        // Listed first, so that a kill in between leaves no file of ours unlisted.
        self.enter(name, digest)?;
        let has_length = path.metadata().is_ok_and(|file| file.len() == digest.length);
        if has_length && self.is_whole(name) { Ok(()) } else { draft.publish() }
    }

    /// Like [`Self::write`], but needs no room on the disk if the file is up to date.
    pub fn update(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        if self.digest(name) == Some(Digest::of(bytes)) && self.is_whole(name) {
            return Ok(());
        }
        self.write(name, |out| out.write_all(bytes))
    }

    /// Waits until these files and the ledger would survive a power cut.
    pub fn sync(&self, names: &[String]) -> Result<()> {
        for name in names.iter().map(String::as_str).chain([LEDGER]) {
            match sync_file(&self.path(name)) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(write_error(&self.path(name), cause)),
                _ => {}
            }
        }
        // Not every system can sync a folder, and those that cannot make renames durable by other means.
        let _ = sync_file(&self.path(CACHE));
        let _ = sync_file(&self.root);
        Ok(())
    }

    /// Deletes a file, if it is ours.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        if self.ours.contains_key(name) {
            remove_if_present(&self.path(name))?;
            self.ours.remove(name);
        }
        Ok(())
    }

    /// Deletes all our files. Those named in `last` say whose the others are, so they outlive them.
    pub fn clear(&mut self, last: &[&str]) -> Result<()> {
        let mut names: Vec<String> = self.ours.keys().cloned().collect();
        names.sort_by_key(|name| last.contains(&name.as_str()));
        names.iter().try_for_each(|name| self.remove(name))?;
        // It fails, as it should, when the user keeps something there.
        let _ = fs::remove_dir(self.path(CACHE));
        self.ledger_is_torn = false;
        remove_if_present(&self.path(LEDGER))
    }

    /// Deletes the lock, once the folder holds nothing else of ours.
    pub fn leave(self) -> Result<()> {
        remove_if_present(&self.path(LOCK))
    }

    fn enter(&mut self, name: &str, digest: Digest) -> Result<()> {
        let entry = format!("{name} {} {:08x}", digest.length, digest.checksum);
        let start = if self.ledger_is_torn { "\n" } else { "" };
        let line = format!("{start}{entry} {:08x}\n", crc32fast::hash(entry.as_bytes()));
        let path = self.path(LEDGER);
        let appended = File::options().read(true).append(true).create(true).open(&path).and_then(|mut file| {
            // On NFS, appends from two machines need the lock. A file system without locks is no reason to fail.
            let _ = file.lock();
            let written = file.write_all(line.as_bytes());
            let _ = file.unlock();
            written
        });
        self.ledger_is_torn = appended.is_err();
        appended.map_err(|cause| write_error(&path, cause))?;
        self.ours.insert(name.to_owned(), digest);
        Ok(())
    }

    fn sweep_drafts(&self) {
        let entries = [self.root.clone(), self.path(CACHE)].into_iter().flat_map(fs::read_dir).flatten().flatten();
        for entry in entries {
            if entry.file_name().to_str().is_some_and(|name| name.starts_with('.') && name.ends_with(DRAFT_SUFFIX)) {
                // A draft that stays costs only space.
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

impl Drop for Folder {
    /// Closing is not enough: a child that the host has just forked shares the lock.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

/// Our files, and whether the last line is unfinished.
fn read_ledger(root: &Path) -> Result<(BTreeMap<String, Digest>, bool)> {
    let ledger = match fs::read(root.join(LEDGER)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
        read => read.map_err(|cause| Error::io(&root.join(LEDGER), cause))?,
    };
    let ours = String::from_utf8_lossy(&ledger).lines().filter_map(parse_line).collect();
    Ok((ours, ledger.last().is_some_and(|&byte| byte != b'\n')))
}

/// Damaged lines are skipped, and so are names that would lead out of the folder.
fn parse_line(line: &str) -> Option<(String, Digest)> {
    let (entry, seal) = line.rsplit_once(' ')?;
    let [name, length, checksum] = entry.split(' ').collect::<Vec<_>>()[..] else { return None };
    let file = name.strip_prefix(CACHE).and_then(|rest| rest.strip_prefix('/')).unwrap_or(name);
    let is_plain = file.starts_with(|first: char| first.is_ascii_lowercase())
        && file.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
    let is_sealed = u32::from_str_radix(seal, 16) == Ok(crc32fast::hash(entry.as_bytes()));
    let digest = Digest { length: length.parse().ok()?, checksum: u32::from_str_radix(checksum, 16).ok()? };
    (is_plain && is_sealed).then(|| (name.to_owned(), digest))
}

fn remove_if_present(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(write_error(path, cause)),
        _ => Ok(()),
    }
}
