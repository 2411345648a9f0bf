# One timed chain of the installed MScrawl package on the paper's simulated track.
#
#     Rscript mscrawl.R TRACK_CSV ITERATIONS SEED DRAWS_CSV
#
# It writes every iteration's beta, sigma and rates to DRAWS_CSV, and prints the CPU seconds.
# The numbers below are those that the package's demo uses for this study.

arguments <- commandArgs(trailingOnly = TRUE)
fixes <- read.csv(arguments[1])
rows <- nrow(fixes)
set.seed(as.integer(arguments[3]))

# MScrawl never updates the first and last states, so it is given the true ones. It counts from 1.
ends <- fixes$true_state[c(1, rows)] + 1
first_path <- c(ends[1], sample.int(2, rows - 2, replace = TRUE), ends[2])

settings <- list(
  track = fixes[c("x", "y", "time")],
  nbStates = 2,
  nbIter = as.integer(arguments[2]),
  inits = list(
    state = first_path, Q = 0.1 - diag(0.2, 2), beta = c(0.7, 0.5), sigma = c(1.5, 2.5)
  ),
  priors = list(mean = log(c(1, 0.3, 1, 3)), sd = 1, shape = 2, rate = 10, con = 0),
  props = list(updateLim = c(3, 70), betaSD = 0.05, sigmaSD = 0.05),
  tunes = list(thinStates = 10),
  kalmanpars = list(
    a0 = c(rbind(c(fixes$x[1], fixes$y[1]), 0)), P0 = diag(rep(0:1, 2)), Hmat = array(0, c(rows, 4))
  )
)

run <- MScrawl::runMCMC  # loaded before the clock starts
sink(nullfile())
clock <- system.time(chain <- do.call(run, settings))
sink()

write.csv(cbind(chain$allparam, chain$allrates), arguments[4], row.names = FALSE)
cat(clock[["user.self"]] + clock[["sys.self"]], "\n")
