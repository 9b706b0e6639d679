//! Starting the ranks of an MPI job on this machine.

use std::process::Command;

/// Open MPI's launcher for so many ranks, which talk through shared memory alone. It kills a job
/// that hangs. Add the program and its arguments.
pub fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]);
    command.args(["--timeout", "300", "-n", &ranks.to_string()]);
    command.env("OMPI_MCA_pml", "ob1").env("OMPI_MCA_btl", "self,vader");
    command.env("OMPI_MCA_oob_tcp_if_include", "lo").env("OMPI_MCA_plm_rsh_agent", "false");
    command
}
