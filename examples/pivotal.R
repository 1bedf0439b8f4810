# SSP resampling by the sampling package's pivotal method, with its adapter.
#
#   resampling-oracle check --command "Rscript examples/pivotal.R"

# Put your resampler here. This one returns each particle's number of offspring.
resample <- function(weights, m) {
  stopifnot(all(is.finite(weights)), all(weights >= 0), sum(weights) > 0)
  expected <- m * weights / sum(weights)
  counts <- floor(expected)
  parts <- expected - counts
  # UPpivotal needs two units or more, and by default treats a part under 1e-6 as none.
  open <- parts > 1e-13 & parts < 1 - 1e-13
  if (sum(open) > 1) parts[open] <- sampling::UPpivotal(parts[open], eps = 1e-13)
  counts + round(parts)
}

say <- function(value) cat(jsonlite::toJSON(value, auto_unbox = TRUE), "\n", sep = "")

input <- file("stdin", "r")
invisible(readLines(input, 1))
say(list(
  protocol = 1, name = "R sampling::UPpivotal", version = format(packageVersion("sampling")),
  scheme = "ssp", output = "counts", seeded = TRUE
))
flush(stdout())
while (length(line <- readLines(input, 1))) {
  request <- jsonlite::fromJSON(line)
  weights <- as.numeric(request$weights)
  set.seed(request$seed)
  for (call in seq_len(request$calls)) {
    tryCatch(
      cat("[", paste(as.integer(resample(weights, request$m)), collapse = ","), "]\n", sep = ""),
      error = function(e) say(list(error = conditionMessage(e)))
    )
  }
  flush(stdout())
}
