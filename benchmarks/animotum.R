# The CPU seconds of one fit by the installed aniMotum package, with its speed filter at 4 m/s.
#
#     Rscript animotum.R FIXES_CSV

fixes <- read.csv(commandArgs(trailingOnly = TRUE)[1], colClasses = c(lc = "character"))
fixes$date <- as.POSIXct(fixes$time, format = "%Y-%m-%dT%H:%M:%SZ", tz = "UTC")
fixes <- fixes[c("id", "date", "lc", "lon", "lat", "smaj", "smin", "eor")]

fit <- function() {
  control <- aniMotum::ssm_control(verbose = 0)
  aniMotum::fit_ssm(fixes, vmax = 4, model = "crw", control = control)
}
stopifnot(fit()$converged) # and loads the libraries
cat(sum(system.time(fit())[c("user.self", "sys.self")]))
