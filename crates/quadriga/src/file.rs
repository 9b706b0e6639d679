//! Writing files atomically.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

use crate::{Error, Result};

/// Writes a file atomically, so that it appears whole or not at all. A symbolic link is followed,
/// even to a file that does not exist yet, and a device or a pipe is written to as it is.
#[doc(alias = "atomic write")]
pub fn write_whole(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let fill = |file: &mut dyn Write| {
        let mut buffered = BufWriter::new(file);
        write(&mut buffered).and_then(|()| buffered.flush())
    };
    let written = match fs::metadata(path) {
        Ok(existing) if !existing.is_file() => File::create(path).and_then(|mut f| fill(&mut f)),
        // Renaming over a file would get round its being read-only.
        Ok(existing) if existing.permissions().readonly() => {
            Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"))
        }
        _ => follow_links(path)
            .and_then(AtomicWriteFile::open)
            .and_then(|mut file| fill(&mut file).and_then(|()| file.commit())),
    };
    written.map_err(|cause| Error::Write { path: path.to_owned(), cause })
}

/// The path at which [`write_whole`] puts its file: `path`, or the end of its chain of symbolic
/// links, which need not exist. It is public for the `quadriga` program alone.
#[doc(hidden)]
pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    loop {
        // The system refuses here a circle of links, and a link that this user may not follow.
        if let Err(cause) = fs::metadata(&path)
            && cause.kind() != io::ErrorKind::NotFound
        {
            return Err(cause);
        }
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("picture.png");
        write_whole(&path, |file| file.write_all(b"old")).unwrap();
        let failure = write_whole(&path, |file| {
            file.write_all(&[0; 100_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(failure.unwrap_err().to_string().contains("picture.png"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_symbolic_link_stays_one() {
        let folder = tempfile::tempdir().unwrap();
        let [target, link] = ["target", "link"].map(|name| folder.path().join(name));
        fs::write(&target, "old").unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        write_whole(&link, |file| file.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&target).unwrap(), b"new");
    }

    #[cfg(unix)]
    #[test]
    fn dangling_links_lead_to_an_ordinary_file_and_a_circle_to_an_error() {
        use std::os::unix::fs::symlink;
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("sub")).unwrap();
        symlink("sub/second", at("first")).unwrap();
        symlink("../target", at("sub/second")).unwrap();
        write_whole(at("first"), |file| file.write_all(b"new")).unwrap();
        assert!(at("first").is_symlink() && at("sub/second").is_symlink());
        assert_eq!(fs::read(at("target")).unwrap(), b"new");
        fs::write(at("plain"), "").unwrap();
        let permissions = |name| at(name).symlink_metadata().unwrap().permissions();
        assert_eq!(permissions("target"), permissions("plain"));

        symlink("circle", at("circle")).unwrap();
        assert!(write_whole(at("circle"), |_| Ok(())).is_err() && at("circle").is_symlink());
    }
}
