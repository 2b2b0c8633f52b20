# A simulated stock with two indices, fitted and projected with optim and uniroot.
# Run from this folder: Rscript stock.R

set.seed(14)
years <- 1981:2010
catch <- round(approx(c(1981, 1989, 1994, 1999, 2010), c(30, 150, 125, 45, 65), years)$y)

surplus <- function(b, r, k, p) if (p == 0) r * b * log(k / b) else r / p * b * (1 - (b / k)^p)

biomass <- function(r, k, p = 1, start = 1, u = rep(1, 30)) {
  b <- start * k
  for (y in 1:30) b[y + 1] <- max(b[y] + surplus(b[y], r * u[y], k * u[y], p) - catch[y], 1e-6)
  b
}

truth <- biomass(0.4, 1000)
cv <- rep(c(0.05, 0.1, 0.15), 10)
cpue <- signif(0.01 * truth[1:30] * rlnorm(30, 0, 0.12), 5)
survey <- signif(0.6 * truth[1:30] * rlnorm(30, 0, 0.2), 5)
survey[c(1:5, 17)] <- NA
write.csv(data.frame(year = years, catch_t = catch, cpue, cpue_cv = cv, survey),
          "stock.csv", row.names = FALSE, na = "")

# The negative log-likelihood of one index, less its constant, with q and sigma at their best.
index_nll <- function(index, seen) {
  residual <- na.omit(log(index / seen))
  sigma <- sqrt(mean((residual - mean(residual))^2))
  length(residual) * (log(sigma) + 0.5)
}

best <- function(nll, start) {
  for (again in 1:4) {
    fit <- optim(start, nll, control = list(reltol = 1e-15, maxit = 5000))
    start <- fit$par
  }
  fit
}

answers <- c()
keep <- function(case, ...) {
  values <- c(...)
  answers <<- c(answers, setNames(values, paste(case, names(values))))
}

# Fits ln r and ln K and any further parameters. MSY is found by search, not from a formula.
assess <- function(case, nll, more = c(), p = 1) {
  fit <- best(function(x) nll(exp(x[1]), exp(x[2]), x[-(1:2)]), unname(c(log(c(0.4, 1100)), more)))
  r <- exp(fit$par[1])
  k <- exp(fit$par[2])
  estimates <- setNames(fit$par[-(1:2)], names(more))
  if ("p" %in% names(more)) p <- estimates[["p"]]
  peak <- optimize(function(b) surplus(b, r, k, p), c(1, k), maximum = TRUE, tol = 1e-8)
  keep(case, r = r, k = k, msy = peak$objective, bmsy = peak$maximum, nll = fit$value, estimates)
  invisible(list(r = r, k = k, nll = fit$value))
}

at_start <- function(b) b[1:30]
at_middle <- function(b) (b[1:30] + b[2:31]) / 2
declined <- pmax(pmin(years, 2008) - 2004, 0)

plain <- assess("schaefer", function(r, k, x) index_nll(cpue, at_start(biomass(r, k))))
assess("fox", function(r, k, x) index_nll(cpue, at_start(biomass(r, k, 0))), p = 0)
assess("pella", function(r, k, x) index_nll(cpue, at_start(biomass(r, k, x))), c(p = 1.1))
assess("mid-year", function(r, k, x) index_nll(cpue, at_middle(biomass(r, k))))
assess("depleted", function(r, k, x) index_nll(cpue, at_start(biomass(r, k, start = x))),
       c(initial_depletion = 0.95))
assess("two-indices", function(r, k, x) {
  b <- biomass(r, k)
  index_nll(cpue, at_start(b)) + index_nll(survey, 0.75 * b[1:30] + 0.25 * b[2:31])
})
assess("cvs", function(r, k, x) {
  sd <- sqrt(log(1 + cv^2) + x[1]^2)
  fitted <- log(x[2] * at_start(biomass(r, k)))
  -sum(dnorm(log(cpue), fitted, sd, log = TRUE)) - 15 * log(2 * pi)
}, c(sigma = 0.05, q = 0.01))
assess("catchability", function(r, k, x) {
  index_nll(cpue, (1 - 0.05 * declined) * at_start(biomass(r, k)))
})
u <- exp(-0.05 * declined)
poorer <- assess("productivity", function(r, k, x) index_nll(cpue, at_start(biomass(r, k, u = u))))

# The plain fit's status, and the limits of r at which the F test rejects.
b <- biomass(plain$r, plain$k)
keep("schaefer", depletion = b[31] / plain$k, b_bmsy = b[31] / (plain$k / 2),
     f_fmsy = catch[30] / b[30] / (plain$r / 2))
f_excess <- function(r) {
  nll <- function(ln_k) index_nll(cpue, at_start(biomass(r, exp(ln_k))))
  grid <- log(seq(600, 2000, by = 5))
  near <- grid[which.min(sapply(grid, nll))]
  held <- optimize(nll, near + c(-0.01, 0.01), tol = 1e-12)$objective
  27 * expm1((held - plain$nll) / 15) - qf(0.95, 1, 27)
}
keep("limits", lower = uniroot(f_excess, plain$r * c(0.6, 1), tol = 1e-10)$root,
     upper = uniroot(f_excess, plain$r * c(1, 1.5), tol = 1e-10)$root)

# The stock with less productivity, under 50 t a year, as it recovers by 2015.
now <- biomass(poorer$r, poorer$k, u = u)[31]
for (year in 2011:2016) {
  left <- u[30]^max((2015 - year) / 5, 0)
  r <- poorer$r * left
  k <- poorer$k * left
  keep(paste("projected", year), biomass = now, b_bmsy = now / (k / 2), f_fmsy = 50 / now / (r / 2))
  now <- now + surplus(now, r, k, 1) - 50
}

write.csv(data.frame(name = names(answers), value = signif(answers, 10)),
          "stock-answers.csv", row.names = FALSE, quote = FALSE)
