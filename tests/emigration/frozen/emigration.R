# A SIMULATED tagging experiment, and R's answers for the estimates in docs/methods/emigration.md.
# Run from this folder: Rscript emigration.R
set.seed(1998)
s <- 0.99
origin <- as.POSIXct("2020-11-01", tz = "UTC")
as_date <- function(day) format(origin + round(day * 86400), "%Y-%m-%d %H:%M:%S")
save <- function(rows, name) {
  write.csv(rows, paste0("emigration-", name, ".csv"), row.names = FALSE)
}

releases <- data.frame(
  batch = c("A", "B", "C"), day = c(0.25, 1.5, 2.5), count = c(900, 300, 60),
  tag_type = c("single", "double", "double")
)
samples <- data.frame(
  sample = c("x", "y", "z"), day = c(2.75, 5.5, 9), examined = c(5000, 9000, 2000)
)
truth <- c(x = 8e4, y = 6e4, z = 1.2e5)
surveys <- data.frame(survey = 1:4, sample = c("x", "y", "y", "z"), cv = c(0.4, 0.2, 0.35, 0.3))
surveys$abundance <- round(rlnorm(4, log(truth[surveys$sample]), sqrt(log(1 + surveys$cv^2))))
trials <- data.frame(
  tag_type = rep(c("single", "double"), each = 2), held = c(40, 25, 30, 30), days = c(3, 5, 2, 4)
)
trials$deaths <- rbinom(4, trials$held, 1 - rep(c(0.97, 0.95), each = 2)^trials$days)

found <- matrix(0, 3, 3)  # by batch and catch
for (b in 1:3) {
  present <- releases$count[b]
  gaps <- diff(c(releases$day[b], samples$day))
  for (k in 1:3) {
    present <- rbinom(1, present, (s * 0.96 * 0.8)^gaps[k])
    found[b, k] <- rbinom(1, present, samples$examined[k] / truth[k])
    present <- present - found[b, k]
  }
}
recaptures <- data.frame(
  batch = releases$batch, sample = rep(samples$sample, each = 3), count = c(found)
)
save(transform(releases, date = as_date(day), day = NULL), "releases")
save(transform(samples, date = as_date(day), day = NULL), "samples")
save(recaptures, "recaptures")
save(surveys, "surveys")
save(trials, "trials")

# The 95% limits of a deviance that is least at `best`.
limits <- function(deviance, best, reach) {
  excess <- function(x) deviance(x) - deviance(best) - qchisq(0.95, 1)
  c(
    uniroot(excess, best - c(reach, 0), tol = 1e-12)$root,
    uniroot(excess, best + c(0, reach), tol = 1e-12)$root
  )
}

# Deaths are binomial, with a complementary log-log link whose intercept is ln(-ln q).
survival <- sapply(split(trials, trials$tag_type), function(rows) {
  outcome <- cbind(rows$deaths, rows$held - rows$deaths)
  family <- binomial("cloglog")
  best <- coef(glm(outcome ~ 1, family, offset = log(rows$days), epsilon = 1e-14))[[1]]
  held_at <- function(x) deviance(glm(outcome ~ 0, family, offset = x + log(rows$days)))
  setNames(exp(-exp(c(best, limits(held_at, best, 3)))), c("value", "upper", "lower"))
})
sq <- s * survival["value", releases$tag_type]
days <- outer(releases$day, samples$day, function(released, caught) caught - released)
mixed <- days > 1

separate <- c()
for (b in 1:3) for (k in 1:3) if (mixed[b, k] && found[b, k] > 0) {
  at_large <- releases$count[b] - sum(found[b, seq_len(k - 1)])
  for (abundance in surveys$abundance[surveys$sample == samples$sample[k]]) {
    expected <- function(beta) at_large * (sq[b] * beta)^days[b, k] * samples$examined[k] / abundance
    separate <- c(separate, uniroot(function(x) expected(x) - found[b, k], c(0, 2), tol = 1e-14)$root)
  }
}

joint_deviance <- function(beta, log_abundance, seen) {
  log_likelihood <- sum(dnorm(
    log(surveys$abundance), log_abundance[match(surveys$sample, samples$sample)],
    sqrt(log(1 + surveys$cv^2)), log = TRUE
  ))
  for (b in 1:3) {
    present <- releases$count[b]
    gaps <- diff(c(releases$day[b], samples$day))
    for (k in 1:3) {
      present <- present * (sq[b] * beta)^gaps[k]
      expected <- seen * present * samples$examined[k] / exp(log_abundance[k])
      if (mixed[b, k]) log_likelihood <- log_likelihood + dpois(found[b, k], expected, log = TRUE)
      present <- present - found[b, k] / seen
    }
  }
  -2 * log_likelihood
}
joint <- function(seen) {
  profile <- function(beta) {
    optim(
      log(truth), function(x) joint_deviance(beta, x, seen),
      method = "BFGS", control = list(reltol = 1e-15, ndeps = rep(1e-5, 3))
    )$value
  }
  best <- optimize(profile, c(0.65, 1), tol = 1e-9)$minimum
  setNames(c(best, limits(profile, best, 0.12)), c("value", "lower", "upper"))
}

# Single tags that anglers returned, outside any sample.
anglers <- data.frame(tag = 1:8, released = as_date(runif(8, 0, 30)))
anglers$recaptured <- as_date(runif(8, 30, 900))
save(anglers, "anglers")
liberty <- difftime(anglers$recaptured, anglers$released, tz = "UTC", units = "days")

answers <- c(
  tagging_survival_single = survival[, "single"],
  tagging_survival_double = survival[, "double"],
  separate = separate,
  stability = mean(separate),
  stability_sd = sd(separate),
  joint_stability = joint(seen = 1),
  with_tags_missed = joint(seen = 0.88),
  days_at_liberty = as.numeric(liberty)
)
write.csv(
  data.frame(name = names(answers), value = answers),
  "emigration-answers.csv", row.names = FALSE
)
