# shellcheck shell=bash
# The set-up that tools/run, tools/test and .ci/run share. They source this file.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/.build
library=$build/library
export R_LIBS=$library${R_LIBS:+:$R_LIBS}
export MAKEFLAGS=${MAKEFLAGS:--j$(getconf _NPROCESSORS_ONLN)}
# A bare machine has no locale set, and R would then treat text as ASCII.
export LANG=${LANG:-C.UTF-8}

# R compiles in a new temporary folder each time, so the folder must not be part of ccache's key.
export PATH=/usr/lib/ccache:$PATH CCACHE_NOHASHDIR=1

# The last of these gives each __shared__ variable of the emulator its red zones.
# shellcheck disable=SC2034,SC2054 # for the scripts that source this one; the comma is g++'s
sanitizer_flags=(-g1 -fsanitize=address,undefined -fno-sanitize-recover=all
  -fsanitize-sections=emulator_shared)

say() { echo "$*" >&2; }
has() { command -v "$1" >/dev/null; }

# The R packages in the given fields of DESCRIPTION, other than those that are part of R.
described_packages() {
  awk -v fields=" $* " '
    /^[^ \t]/ { field = $0; sub(/:.*/, "", field); sub(/^[^:]*:/, "") }
    index(fields, " " field " ") { print }' "$root/DESCRIPTION" |
    tr '\n' ' ' | sed 's/([^)]*)//g' | tr -s ', \t' '\n' | sort -u |
    grep . | grep -vxE 'R|base|compiler|datasets|graphics|grDevices|grid|methods|parallel' |
    grep -vxE 'splines|stats|stats4|tcltk|tools|utils'
}

absent_r_packages() {
  if has Rscript; then
    Rscript -e 'for (x in commandArgs(TRUE)) if (system.file(package = x) == "") writeLines(x)' "$@"
  else
    printf '%s\n' "$@"
  fi
}

has_boost_context() {
  printf '#include <boost/context/fiber.hpp>\nint main() {}\n' |
    c++ -x c++ - -lboost_context -o /dev/null 2>/dev/null
}

has_nvcc() { has nvcc || has "${CUDA_HOME:-/usr/local/cuda}/bin/nvcc"; }
has_gpu() { nvidia-smi --list-gpus 2>/dev/null | grep '^GPU' >/dev/null; }

# The tests run the kernels on a GPU if there is one, and otherwise on the emulator, which needs
# Linux. A build for the tests has a library of its own, so that tools/run keeps a user's build.
use_test_build() {
  if [ -z "${FLASHSPREAD_CUDA:-}" ]; then
    if has_gpu && has_nvcc; then
      FLASHSPREAD_CUDA=yes
    elif [ "$(uname -s)" = Linux ]; then
      FLASHSPREAD_CUDA=emulated
    else
      FLASHSPREAD_CUDA=no
    fi
  fi
  library=$build/test-library
  export FLASHSPREAD_CUDA R_LIBS=$library:$R_LIBS
}

debian_name() { echo "r-cran-$1" | tr '[:upper:]' '[:lower:]'; }

can_use_apt() {
  grep -qsx 'ID=debian' /etc/os-release && { [ "$(id -u)" = 0 ] || has sudo; }
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  if [ "$(id -u)" = 0 ]; then "${command[@]}"; else sudo "${command[@]}"; fi </dev/null >&2
}

# install_dependencies PROGRAMS PACKAGES [OPTIONAL_PACKAGES]
# Installs what is absent of R, a compiler, what flashspread imports, and these lists of programs
# and R packages, and Boost.Context for an emulated build. Each program has the name of its Debian
# package.
install_dependencies() {
  local name absent=() optional=() debian=() packages
  if ! has Rscript || ! has make || ! has c++; then
    absent+=("R, make and a C++17 compiler")
    debian+=(r-base-dev)
  fi
  if [ "${FLASHSPREAD_CUDA:-}" = emulated ] && ! has_boost_context; then
    absent+=("Boost.Context, for the CUDA emulator")
    debian+=(libboost-context-dev)
  fi
  for name in $1; do
    has "$name" || { absent+=("$name") && debian+=("$name"); }
  done
  packages="$(described_packages Depends Imports LinkingTo) $2"
  # shellcheck disable=SC2086 # the lists are split into words
  for name in $(absent_r_packages $packages); do
    absent+=("the R package $name")
    debian+=("$(debian_name "$name")")
  done
  # shellcheck disable=SC2086
  for name in $(absent_r_packages ${3:-}); do optional+=("$name"); done
  [ $((${#absent[@]} + ${#optional[@]})) -gt 0 ] || return 0

  if ! can_use_apt; then
    [ ${#optional[@]} = 0 ] || say "Tests that need these R packages will skip: ${optional[*]}"
    [ ${#absent[@]} -gt 0 ] || return 0
    say "Set-up is automatic only on Debian, as root or with sudo. Please install:"
    printf '  %s\n' "${absent[@]}" >&2
    return 1
  fi
  apt_get update || say "Could not refresh apt's lists; trying those at hand."
  for name in "${optional[@]}"; do
    if apt-cache show "$(debian_name "$name")" 2>/dev/null | grep '^Package:' >/dev/null; then
      debian+=("$(debian_name "$name")")
    else
      say "Debian has no R package $name, so tests that need it will skip."
    fi
  done
  [ ${#debian[@]} -gt 0 ] || return 0
  say "Installing ${debian[*]}"
  apt_get install -y --no-install-recommends "${debian[@]}"
}

# Changes whenever the installed package would. Not all of these folders need exist.
source_checksum() (
  cd "$root" || exit
  {
    R --version
    echo "${FLASHSPREAD_CUDA:-} ${FLASHSPREAD_CUDA_ARCHS:-} ${CUDA_HOME:-} $(command -v nvcc)"
    find DESCRIPTION NAMESPACE configure R src inst man data tests/emulator -type f \
      ! -name '*.o' ! -name '*.so' ! -path src/Makevars -exec cksum {} + 2>/dev/null | sort || true
  } | cksum
)

# Builds a tarball and installs it into the library, unless the same sources are there already.
install_package() (
  checksum=$(source_checksum)
  stamp=$library/flashspread/source-checksum
  [ "$(cat "$stamp" 2>/dev/null)" != "$checksum" ] || exit 0
  say "Building flashspread into ${library#"$root"/}; the log is .build/install.log."
  mkdir -p "$library" && cd "$build" && rm -f flashspread_*.tar.gz || exit
  if ! {
    R CMD build --no-build-vignettes --no-manual "$root" &&
      R CMD INSTALL --no-lock --library="$library" flashspread_*.tar.gz
  } >install.log 2>&1; then
    tail -n 40 install.log >&2
    exit 1
  fi
  grep '^flashspread: ' install.log >&2
  echo "$checksum" >"$stamp"
)
