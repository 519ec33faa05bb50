# The R side of `mcq bench --peers`. peer_solvers.py describes the requests and the files.

installed <- suppressMessages(requireNamespace("quantreg", quietly = TRUE))

# A function of (x, y, taus) that returns the coefficients, quantile after quantile.
solver_named <- function(name) {
  if (name == "process") {
    br <- quantreg::rq.fit.br
    return(function(x, y, taus) {
      colnames(x) <- seq_len(ncol(x))  # this route fails without them
      path <- br(x, y, tau = -1)$sol
      path[-(1:3), findInterval(taus, path[1, ])]
    })
  }
  fit <- getExportedValue("quantreg", paste0("rq.fit.", name))
  if (name %in% c("pfnb", "qfnb", "ppro")) {
    return(function(x, y, taus) fit(x, y, taus)$coefficients)
  }
  function(x, y, taus) lapply(taus, function(tau) fit(x, y, tau)$coefficients)
}

solvers <- list()

answer <- function(name, n, p, sets) {
  if (!installed) return("missing")
  # Kept between requests, so that R compiles each wrapper during the warm-up alone.
  if (is.null(solvers[[name]])) solvers[[name]] <<- compiler::cmpfun(solver_named(name))
  solver <- solvers[[name]]
  taus <- readBin("quantiles.bin", "double", file.size("quantiles.bin") / 8)
  input <- file("data.bin", "rb")
  on.exit(close(input))
  data <- lapply(seq_len(sets), function(i) {
    list(x = matrix(readBin(input, "double", n * p), n, p), y = readBin(input, "double", n))
  })
  coefficients <- vector("list", sets)
  gc(full = FALSE)
  start <- sum(proc.time()[1:2])
  seconds <- rounds <- 0
  while (seconds < 0.05) {  # R counts CPU time in whole milliseconds
    for (i in seq_len(sets)) coefficients[[i]] <- solver(data[[i]]$x, data[[i]]$y, taus)
    seconds <- sum(proc.time()[1:2]) - start
    rounds <- rounds + 1
  }
  writeBin(c(seconds / rounds, as.numeric(unlist(coefficients))), "result.bin")
  "done"
}
answer <- compiler::cmpfun(answer)

options(warn = -1)
set.seed(0)
requests <- file("stdin", "r")
while (length(request <- readLines(requests, 1))) {
  words <- strsplit(request, " ")[[1]]
  shape <- as.numeric(words[-1])
  reply <- tryCatch(
    answer(words[1], shape[1], shape[2], shape[3]),
    error = function(error) paste("failed", gsub("\\s+", " ", conditionMessage(error)))
  )
  cat("\n@", reply, "\n", sep = "")
  flush(stdout())
}
