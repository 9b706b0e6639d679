#!/usr/bin/env bash
# Stands in for rustdoc, whose JSON output is unstable. If cargo itself saw RUSTC_BOOTSTRAP, it
# would build most dependencies again.
RUSTC_BOOTSTRAP=1 exec rustdoc "$@"
