# Simulated lengths of three cohorts, given by upper class edges, and mixtures fitted by optim.
source("answers.R")
set.seed(1)
cohort <- sample(c(22, 33, 47), 900, replace = TRUE, prob = c(0.45, 0.35, 0.2))
edges <- c(seq(18, 56, 2), Inf)
count <- as.vector(table(cut(rnorm(900, cohort, 0.1 * cohort), c(-Inf, edges))))
write_table(data.frame(length = edges, count), "modes.csv")

for (spread in c("constant-cv", "equal", "free")) {
  # The parameters are three means, two proportions, and one spread or three.
  components <- function(p) {
    sd <- if (spread == "constant-cv") p[6] * p[1:3] else rep_len(p[-(1:5)], 3)
    c(p[1:3], sd, p[4:5], 1 - sum(p[4:5]))
  }
  expected <- function(p) {
    k <- matrix(components(p), 3)
    below <- sapply(c(-Inf, edges), function(edge) sum(k[, 3] * pnorm(edge, k[, 1], k[, 2])))
    sum(count) * diff(below)
  }
  deviance <- function(p) 2 * sum((count * log(count / expected(p)))[count > 0])
  spreads <- list("constant-cv" = 0.1, equal = 3, free = c(2, 3, 5))[[spread]]
  start <- c(22, 33, 47, 0.45, 0.35, spreads)
  control <- list(parscale = start / 100, reltol = 1e-15, maxit = 1000)
  best <- suppressWarnings(optim(start, deviance, method = "BFGS", control = control))

  information <- crossprod(slopes(expected, best$par) / sqrt(expected(best$par)))
  gradient <- slopes(components, best$par)
  se <- sqrt(diag(gradient %*% solve(information, t(gradient))))
  labels <- paste0(spread, "/", rep(c("mean", "sd", "proportion"), each = 3), "_", 1:3)
  for (i in 1:9) estimate(labels[i], components(best$par)[i], se[i], Inf)
  answer(paste0(spread, "/deviance:value"), best$value)
  answer(paste0(spread, "/df:value"), length(count) - 1 - length(start))
  answer(paste(spread, "bic"), best$value + log(sum(count)) * length(start))
}
write_answers("modes")
