# A file of counts for the days from 12 March 2024.
daily_file <- function(counts, name = "cases") {
  text_file(paste0("date,", name), paste0(as.Date("2024-03-11") + seq_along(counts), ",", counts))
}
