# Finds and installs R packages for tools/setup.sh, with nothing but R itself. Arguments:
#   absent DESCRIPTION PACKAGE...   prints those that R lacks, or has too old for DESCRIPTION
#   needed DESCRIPTION PACKAGE...   prints what R lacks of the packages that these need
#   install LIBRARY PACKAGE...      installs these from the user's CRAN mirror
arguments <- commandArgs(trailingOnly = TRUE)
path <- arguments[2]
packages <- arguments[-(1:2)]

least_versions <- function(description) {
  fields <- read.dcf(description, c("Depends", "Imports", "LinkingTo", "Suggests"))
  entries <- grep(">=", trimws(unlist(strsplit(fields, ","))), value = TRUE)
  setNames(gsub(".*>=|[)[:space:]]", "", entries), sub("[([:space:]].*", "", entries))
}

absent <- function(packages) {
  least <- least_versions(path)
  usable <- function(name) {
    nzchar(system.file(package = name)) &&
      (is.na(least[name]) || packageVersion(name) >= least[[name]])
  }
  Filter(Negate(usable), as.character(packages))
}

# A script cannot ask which mirror to use, so where none is set it takes the first on R's list.
use_mirror <- function() {
  if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1, local.only = TRUE)
}

switch(arguments[1],
  absent = writeLines(absent(packages)),
  needed = {
    use_mirror()
    needed <- tools::package_dependencies(packages, available.packages(), recursive = TRUE)
    writeLines(absent(unique(unlist(needed))))
  },
  install = {
    use_mirror()
    options(timeout = max(600, getOption("timeout")))
    install.packages(packages, lib = path)
  }
)
