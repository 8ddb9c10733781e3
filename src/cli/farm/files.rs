//! A job's files, and the paths in them.

use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::export::Draft;
use crate::{Error, Result};

pub struct File {
    pub path: PathBuf,
    pub text: String,
}

impl File {
    /// A file that differs is the user's, or has their edits, or belongs to a job that may be running.
    pub fn require_room(&self) -> Result<()> {
        if self.path.symlink_metadata().is_err() || self.is_written() {
            return Ok(());
        }
        let mend = "choose another folder, or replace it with --overwrite";
        Err(Error::input(format!("{}: this job's file would differ from the one there; {mend}", self.path.display())))
    }

    fn is_written(&self) -> bool {
        fs::read(&self.path).is_ok_and(|found| found == self.text.as_bytes())
    }

    pub fn write(&self) -> Result<()> {
        if self.is_written() {
            return Ok(());
        }
        let folder = self.path.parent().expect("a job's files are in its folder");
        fs::create_dir_all(folder).map_err(|cause| Error::io(folder, format!("cannot write: {cause}")))?;
        Draft::write(&self.path, |out| out.write_all(self.text.as_bytes()))?.0.publish()?;
        #[cfg(unix)]
        if self.text.starts_with("#!") {
            use std::os::unix::fs::PermissionsExt;
            // Whoever may read it may run it. Where a file system has no such flag, `bash FILE` still does.
            let mode = self.path.metadata().map(|file| file.permissions().mode());
            let _ = mode
                .and_then(|mode| fs::set_permissions(&self.path, PermissionsExt::from_mode(mode | mode >> 2 & 0o111)));
        }
        Ok(())
    }
}

/// The relative path between two folders, which holds wherever a machine mounts the disk that has both.
pub fn way(from: &Path, to: &Path) -> Result<PathBuf> {
    let (from, to) = (physical(from)?, physical(to)?);
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let shares_a_folder = from.components().take(shared).any(|part| matches!(part, Component::Normal(_)));
    if !shares_a_folder {
        return Ok(to);
    }
    Ok(from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect())
}

/// Without links or `..`, even if its last folders are still to be made.
fn physical(folder: &Path) -> Result<PathBuf> {
    let mut path = PathBuf::new();
    for part in absolute(&Path::new(".").join(folder))?.components() {
        if part == Component::ParentDir {
            path.pop();
        } else {
            path.push(part);
            path = path.canonicalize().ok().filter(|_| path.has_root()).unwrap_or(path);
        }
    }
    Ok(path)
}

pub fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::io(path, cause))
}

pub fn as_text(path: &Path) -> Result<&str> {
    let refusal = || Error::input(format!("{}: a job cannot hold a path that is not UTF-8; rename it", path.display()));
    path.to_str().ok_or_else(refusal)
}
