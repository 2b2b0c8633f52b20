# SIMULATED transects and echoes, and R's answers for the survey in docs/methods/emigration.md.
# Run from this folder: Rscript acoustic.R
set.seed(1990)

echoes <- data.frame(experiment = "cage", ts = round(rnorm(12, -46, 4), 1), count = rpois(12, 20))
grams <- 280
ts <- 10 * log10(mean(10^(rep(echoes$ts, echoes$count) / 10)))
ts_kg <- ts - 10 * log10(grams / 1000)

# Lengths are in hundreds of metres, areas in nmi², backscatter in m²/nmi² and densities in t/nmi².
counts <- c(5, 3, 8)
transects <- data.frame(
  stratum = rep(c("A", "B", "C"), counts),
  transect = seq_len(sum(counts)),
  intervals = sample(10:90, sum(counts)),
  area = rep(c(12.5, 40, 7.25), counts),
  sa = round(rgamma(sum(counts), 2) * rep(c(90, 15, 200), counts), 1)
)
transects$density <- transects$sa / (4 * pi * 10^(ts_kg / 10)) / 1000
write.csv(echoes, "acoustic-echoes.csv", row.names = FALSE)
write.csv(transects, "acoustic.csv", row.names = FALSE)

# Jolly and Hampton's variance is the sandwich estimate for a weighted regression on a constant.
strata <- as.data.frame(t(sapply(split(transects, transects$stratum), function(rows) {
  fit <- lm(density ~ 1, rows, weights = intervals)
  bread <- summary(fit)$cov.unscaled[1]
  meat <- sum((weights(fit) * residuals(fit))^2) * nobs(fit) / df.residual(fit)
  area <- rows$area[1]
  c(biomass = area * coef(fit)[[1]], variance = area^2 * bread^2 * meat, df = df.residual(fit))
})))
biomass <- sum(strata$biomass)
variance <- sum(strata$variance)
df <- variance^2 / sum(strata$variance^2 / strata$df)
cv <- sqrt(variance) / biomass
limits <- exp(log(biomass) + qt(c(0.025, 0.975), df) * sqrt(log(1 + cv^2)))

answers <- c(
  target_strength = ts,
  ts_kg = ts_kg,
  biomass = biomass,
  biomass.se = sqrt(variance),
  biomass.lower = limits[1],
  biomass.upper = limits[2],
  cv = cv,
  density = biomass / (sum(unique(transects$area)) * 1.852^2),
  abundance = biomass * 1e6 / grams,
  cv = setNames(sqrt(strata$variance) / strata$biomass, rownames(strata))
)
write.csv(
  data.frame(name = names(answers), value = answers),
  "acoustic-answers.csv", row.names = FALSE
)
