# The posterior package's resamplers, with their adapter.
#
#   resampling-oracle check --command "Rscript examples/posterior.R stratified"

schemes <- c(simple = "multinomial", stratified = "stratified")
method <- match.arg(commandArgs(trailingOnly = TRUE), names(schemes))
# The step by which resample_draws() chooses its indices. Subsetting the draws takes far longer.
choose <- getFromNamespace(paste0(".resample_", method), "posterior")

say <- function(value) cat(jsonlite::toJSON(value, auto_unbox = TRUE), "\n", sep = "")

input <- file("stdin", "r")
invisible(readLines(input, 1))
say(list(
  protocol = 1, name = paste0("posterior/", method), version = format(packageVersion("posterior")),
  scheme = schemes[[method]], output = "one-based", seeded = TRUE
))
flush(stdout())
while (length(line <- readLines(input, 1))) {
  request <- jsonlite::fromJSON(line)
  weights <- as.numeric(request$weights)
  set.seed(request$seed)
  for (call in seq_len(request$calls)) {
    tryCatch(
      cat("[", paste(as.integer(choose(weights, request$m)), collapse = ","), "]\n", sep = ""),
      error = function(e) say(list(error = conditionMessage(e)))
    )
  }
  flush(stdout())
}
