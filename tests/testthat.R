library(testthat)
library(flashspread)

test_check("flashspread")
