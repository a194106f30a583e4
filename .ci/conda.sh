# shellcheck shell=bash disable=SC2154 # .ci/run sets the variables
# The compilers and the newer R that .ci/run takes from conda-forge, into .build/conda.

# conda_environment NAME PACKAGE... makes it, unless it was made of the same packages already.
conda_environment() (
  folder=$build/conda/$1
  shift
  mkdir -p "$build/conda" && exec 9>"$build/conda/lock" && flock 9 || exit
  [ "$(cat "$folder/packages" 2>/dev/null)" != "$folder $*" ] || exit 0
  has micromamba || { say "This check needs micromamba, to install $1." && exit "$skipped"; }
  rm -rf "$folder" &&
    micromamba create --yes --quiet --prefix "$folder" --override-channels -c conda-forge "$@" &&
    echo "$folder $*" >"$folder/packages"
)

# use_nvcc VERSION points CUDA_HOME at that major version: the machine's own, if it has it.
use_nvcc() {
  local nvcc
  for nvcc in "${CUDA_HOME:-/usr/local/cuda}/bin/nvcc" "$(command -v nvcc)"; do
    if [[ $("$nvcc" --version 2>/dev/null) = *"release $1."* ]]; then
      export CUDA_HOME=${nvcc%/bin/nvcc}
      return
    fi
  done
  conda_environment "cuda-$1" "cuda-nvcc=$1" "cuda-cudart-static=$1" &&
    export CUDA_HOME=$build/conda/cuda-$1
}

# Puts R 4.5 on the PATH, with nothing that was built for the machine's own R. The list has the
# suggested packages and their slow dependencies that come built; tools/test takes the rest from
# CRAN.
use_new_r() {
  # shellcheck disable=SC2046 # one argument for each package
  conda_environment r-4.5 r-base=4.5 cxx-compiler 'r-igraph>=2.3' 'r-ggplot2>=4' \
    $(described_packages Imports LinkingTo | tr '[:upper:]' '[:lower:]' | sed 's/^/r-/') \
    r-{batchtools,bit64,callr,checkmate,countrycode,curl,distributional,dplyr,future,gh,grates} \
    r-{httr,jsonlite,knitr,lubridate,matrix,memoise,network,networkdynamic,plyr,posterior} \
    r-{rcpparmadillo,rmarkdown,surveillance,testthat,threejs,tidygraph,tidyr,visnetwork,xml2} || return
  unset R_HOME R_LIBS R_LIBS_SITE R_LIBS_USER
  export PATH=$build/conda/r-4.5/bin:$PATH FLASHSPREAD_BUILD=$build/r-4.5
  export R_MAKEVARS_USER=$scratch/Makevars-r-4.5
  # shellcheck disable=SC2016 # the variable is make's
  printf '%s\n' 'CXX17 := ccache $(CXX17)' 'CXX17FLAGS += -g0' >"$R_MAKEVARS_USER"
}
