# What an actuary would fit: averaged predictors, an offset, and random effects of storm and place.
# Rscript glmmtmb.R IN.csv OUT.csv reads rows with train, count, homes, storm, place and x1, x2, ...
# With a third argument, "amount", it fits that column by a Tweedie model.
suppressMessages(library(glmmTMB))
files <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(files[1])
terms <- c(grep("^x", names(rows), value = TRUE), "offset(log(homes))", "(1 | storm)", "(1 | place)")
train <- rows[rows$train == 1, ]
outcome <- if (length(files) > 2) files[3] else "count"
is_count <- outcome == "count"
model <- function(...) {
  family <- if (is_count) nbinom1 else tweedie
  zeros <- if (is_count) ~1 else ~0
  suppressWarnings(glmmTMB(reformulate(terms, outcome), train, family, ziformula = zeros, ...))
}
converged <- function(fit) fit$fit$convergence == 0 && isTRUE(fit$sdr$pdHess)
seconds <- system.time(fit <- model())[["elapsed"]]
if (!converged(fit)) {  # its own start suits small counts, so try one from the data
  rate <- log(sum(train[[outcome]]) / sum(train$homes))
  start <- list(beta = c(rate, numeric(length(terms) - 3)), log(mean(train$count) + 1))
  names(start)[2] <- grep("^betad", names(fit$obj$par), value = TRUE)
  fit <- model(start = start)
}

# A place keeps its estimated effect, and a new place has none. The storm's is left to be drawn.
slopes <- fixef(fit)$cond
places <- ranef(fit)$cond$place
effect <- places[match(as.character(rows$place), rownames(places)), 1]
log_mean <- cbind(1, as.matrix(rows[names(slopes)[-1]])) %*% slopes + log(rows$homes)
write.csv(
  data.frame(
    log_mean = log_mean + ifelse(is.na(effect), 0, effect),
    storm_sd = attr(VarCorr(fit)$cond$storm, "stddev")[[1]],
    phi = sigma(fit),
    p_zero = if (is_count) plogis(fixef(fit)$zi[[1]]) else 0,
    power = if (is_count) 0 else unname(family_params(fit)),
    seconds = seconds,
    converged = as.integer(converged(fit))
  ),
  files[2],
  row.names = FALSE
)
