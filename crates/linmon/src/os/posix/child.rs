//! A copy of this process, in which code may crash, hang or patch itself and harm nobody.
//!
//! The copy has only the thread that made it. A lock that another thread held at that moment stays
//! locked, so the copy may get stuck; it is then ended like one that takes too long.

#![allow(unsafe_code)]

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Write},
    mem,
    net::Shutdown,
    os::{fd::AsRawFd, unix::net::UnixStream},
    panic::{self, AssertUnwindSafe},
    ptr,
    time::{Duration, Instant},
};

use super::{crash::has_crashed, raw::exit_at_once};

/// Reading gives what the copy writes before it ends or its time is up. Dropping ends it.
#[derive(Debug)]
pub(crate) struct Child {
    process: libc::pid_t,
    pipe: UnixStream,
    deadline: Instant,
    /// For how long it may write nothing.
    patience: Duration,
}

impl Child {
    /// Runs `work` in a copy of this process, for at most `time`. Nothing that it prints is seen.
    pub(crate) fn start(time: Duration, work: impl FnOnce(&mut dyn Write)) -> io::Result<Self> {
        // The thread may hold a lock of the allocator for ever, and `fork` waits for them all.
        if has_crashed() {
            return Err(io::Error::other("after a crash, this process cannot be copied"));
        }
        let (pipe, mut other_end) = UnixStream::pair()?;
        let nowhere = File::options().write(true).open("/dev/null")?;
        // SAFETY: the copy never returns to code that could rely on the threads that it lacks, and
        // whatever goes wrong in it stays in its own memory.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                drop(pipe);
                detach(&nowhere, time);
                let _ = panic::catch_unwind(AssertUnwindSafe(|| work(&mut other_end)));
                exit_at_once(0)
            }
            process => Ok(Self { process, pipe, deadline: Instant::now() + time, patience: time }),
        }
    }

    /// The same, but its time is also up once it has written nothing for `patience`.
    pub(crate) fn impatient(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }
}

/// Silences this process, and has it end soon after `time` even if its parent is gone.
fn detach(nowhere: &File, time: Duration) {
    // SAFETY: zeroes are a valid limit and set of signals, and every pointer is to a live local or
    // may be null.
    unsafe {
        libc::dup2(nowhere.as_raw_fd(), libc::STDOUT_FILENO);
        libc::dup2(nowhere.as_raw_fd(), libc::STDERR_FILENO);
        libc::setrlimit(libc::RLIMIT_CORE, &mem::zeroed());
        // The program's handlers would take a Ctrl-C for a second one.
        for signal in [libc::SIGALRM, libc::SIGINT, libc::SIGTERM] {
            libc::signal(signal, libc::SIG_DFL);
        }
        let mut none = mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::pthread_sigmask(libc::SIG_SETMASK, &none, ptr::null_mut());
        libc::alarm(u32::try_from(time.as_secs() + 2).unwrap_or(u32::MAX));
    }
}

impl Read for Child {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let left = self.deadline.saturating_duration_since(Instant::now()).min(self.patience);
        if left.is_zero() {
            // A slow reader still gets what was written in time.
            self.pipe.shutdown(Shutdown::Read)?;
        }
        // macOS refuses this once the other end is closed, and then a read does not wait.
        let _ = self.pipe.set_read_timeout(Some(left.max(Duration::from_micros(1))));
        match self.pipe.read(bytes) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
            read => read,
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // SAFETY: the status may be null. A child that has not been waited for keeps its id, so no
        // other process is hit.
        unsafe {
            if libc::waitpid(self.process, ptr::null_mut(), libc::WNOHANG) == 0 {
                libc::kill(self.process, libc::SIGKILL);
                libc::waitpid(self.process, ptr::null_mut(), 0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{process, thread};

    use super::*;

    fn output(time: Duration, work: impl FnOnce(&mut dyn Write)) -> String {
        io::read_to_string(Child::start(time, work).unwrap()).unwrap()
    }

    #[test]
    fn a_child_that_crashes_or_hangs_is_heard_up_to_then() {
        let crash = |pipe: &mut dyn Write| {
            pipe.write_all(b"so far").unwrap();
            process::abort()
        };
        assert_eq!(output(Duration::from_secs(60), crash), "so far");
        assert_eq!(output(Duration::from_millis(20), |_| thread::sleep(Duration::MAX)), "");
    }
}
