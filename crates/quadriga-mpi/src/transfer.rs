//! Moving some pixels of an image between ranks. MPI is told where they lie, and gathers or
//! scatters them as it sends, so that no packed copy is made.

#![allow(unsafe_code)]

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpi::datatype::{MutView, UncommittedUserDatatype, UserDatatype, View};
use mpi::point_to_point::send_receive_into;
use mpi::topology::Process;
use mpi::traits::{Destination, Equivalence, Root, Source};

use crate::runs::Runs;

pub(crate) type Peer<'a> = Process<'a>;

impl Runs {
    /// # Panics
    /// If they do not fit the image, which only a faulty rank could cause.
    fn datatype<T>(&self, image: &[T]) -> UserDatatype {
        assert!(self.fit(image.len()), "a rank named pixels outside the picture");
        let pixel =
            UncommittedUserDatatype::contiguous(size_of::<T>() as i32, &u8::equivalent_datatype());
        let (starts, lengths): (Vec<i32>, Vec<i32>) = self.0.iter().map(|&run| run.into()).unzip();
        UserDatatype::indexed(&lengths, &starts, &pixel)
    }

    fn reading<T: Pod>(&self, image: &[T], act: impl FnOnce(&View<UserDatatype, [u8]>)) {
        let datatype = self.datatype(image);
        // SAFETY: the datatype covers only bytes of `image`, as making it has checked.
        act(&unsafe { View::with_count_and_datatype(cast_slice(image), 1, &datatype) });
    }

    fn writing<T: Pod>(&self, image: &mut [T], act: impl FnOnce(&mut MutView<UserDatatype, [u8]>)) {
        let datatype = self.datatype(image);
        // SAFETY: the datatype covers only bytes of `image`, each at most once, and any bytes are a
        // valid `T`.
        act(&mut unsafe { MutView::with_count_and_datatype(cast_slice_mut(image), 1, &datatype) });
    }

    pub fn send(&self, to: &Peer) {
        to.send(self.0.as_flattened());
    }

    pub fn receive(from: &Peer) -> Self {
        Self(from.receive_vec::<i32>().0.as_chunks().0.to_vec())
    }

    /// Sends these while it receives another rank's.
    pub fn swap(&self, to: &Peer, from: &Peer) -> Self {
        mpi::request::scope(|scope| {
            let sending = to.immediate_send(scope, self.0.as_flattened());
            let received = Self::receive(from);
            sending.wait();
            received
        })
    }

    /// Replaces them with those of `root`.
    pub fn broadcast(&mut self, root: &Peer) {
        let mut count = self.0.len();
        root.broadcast_into(&mut count);
        self.0.resize(count, [0; 2]);
        root.broadcast_into(self.0.as_flattened_mut());
    }

    pub fn send_pixels<T: Pod>(&self, image: &[T], to: &Peer) {
        self.reading(image, |pixels| to.send(pixels));
    }

    pub fn receive_pixels<T: Pod>(&self, image: &mut [T], from: &Peer) {
        self.writing(image, |pixels| _ = from.receive_into(pixels));
    }

    /// Sends their pixels while it fills `inbox` with another rank's, packed.
    pub fn swap_pixels<T: Pod>(&self, image: &[T], to: &Peer, inbox: &mut [T], from: &Peer) {
        let whole =
            if inbox.is_empty() { Self::default() } else { Self(vec![[0, inbox.len() as i32]]) };
        whole.writing(inbox, |inbox| {
            self.reading(image, |pixels| _ = send_receive_into(pixels, to, inbox, from));
        });
    }

    pub fn broadcast_pixels<T: Pod>(&self, image: &mut [T], root: &Peer) {
        self.writing(image, |pixels| root.broadcast_into(pixels));
    }
}
