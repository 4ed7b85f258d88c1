"""The works that a methods paragraph may cite."""

_REFERENCES = {
    "Aitchison, 1982": "Aitchison, J. (1982). The statistical analysis of compositional data. "
    "Journal of the Royal Statistical Society B, 44(2), 139-177.",
    "Benjamini & Hochberg, 1995": "Benjamini, Y., & Hochberg, Y. (1995). Controlling the false "
    "discovery rate: A practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B, 57(1), 289-300.",
    "Blondel et al., 2008": "Blondel, V. D., Guillaume, J.-L., Lambiotte, R., & Lefebvre, E. "
    "(2008). Fast unfolding of communities in large networks. Journal of Statistical Mechanics: "
    "Theory and Experiment, 2008(10), P10008.",
    "Brosseau-Liard & Savalei, 2014": "Brosseau-Liard, P. E., & Savalei, V. (2014). Adjusting "
    "incremental fit indices for nonnormality. Multivariate Behavioral Research, 49(5), 460-470.",
    "Brosseau-Liard et al., 2012": "Brosseau-Liard, P. E., Savalei, V., & Li, L. (2012). An "
    "investigation of the sample performance of two nonnormality corrections for RMSEA. "
    "Multivariate Behavioral Research, 47(6), 904-930.",
    "Byrne et al., 1989": "Byrne, B. M., Shavelson, R. J., & Muthén, B. (1989). Testing for the "
    "equivalence of factor covariance and mean structures: The issue of partial measurement "
    "invariance. Psychological Bulletin, 105(3), 456-466.",
    "Chandrasekaran et al., 2012": "Chandrasekaran, V., Parrilo, P. A., & Willsky, A. S. (2012). "
    "Latent variable graphical model selection via convex optimization. The Annals of Statistics, "
    "40(4), 1935-1967.",
    "Cronbach, 1951": "Cronbach, L. J. (1951). Coefficient alpha and the internal structure of "
    "tests. Psychometrika, 16(3), 297-334.",
    "Fornell & Larcker, 1981": "Fornell, C., & Larcker, D. F. (1981). Evaluating structural "
    "equation models with unobservable variables and measurement error. Journal of Marketing "
    "Research, 18(1), 39-50.",
    "Foygel & Drton, 2010": "Foygel, R., & Drton, M. (2010). Extended Bayesian information "
    "criteria for Gaussian graphical models. Advances in Neural Information Processing Systems, "
    "23, 604-612.",
    "Green & Yang, 2009": "Green, S. B., & Yang, Y. (2009). Reliability of summed item scores "
    "using structural equation modeling: An alternative to coefficient alpha. Psychometrika, "
    "74(1), 155-167.",
    "Henseler et al., 2015": "Henseler, J., Ringle, C. M., & Sarstedt, M. (2015). A new criterion "
    "for assessing discriminant validity in variance-based structural equation modeling. Journal "
    "of the Academy of Marketing Science, 43(1), 115-135.",
    "Holm, 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics, 6(2), 65-70.",
    "Lause et al., 2021": "Lause, J., Berens, P., & Kobak, D. (2021). Analytic Pearson residuals "
    "for normalization of single-cell RNA-seq UMI data. Genome Biology, 22, 258.",
    "Liu et al., 2009": "Liu, H., Lafferty, J., & Wasserman, L. (2009). The nonparanormal: "
    "Semiparametric estimation of high dimensional undirected graphs. Journal of Machine Learning "
    "Research, 10, 2295-2328.",
    "McDonald, 1999": "McDonald, R. P. (1999). Test theory: A unified treatment. Erlbaum.",
    "Meredith, 1993": "Meredith, W. (1993). Measurement invariance, factor analysis and factorial "
    "invariance. Psychometrika, 58(4), 525-543.",
    "Olsson, 1979": "Olsson, U. (1979). Maximum likelihood estimation of the polychoric "
    "correlation coefficient. Psychometrika, 44(4), 443-460.",
    "Satorra & Bentler, 1994": "Satorra, A., & Bentler, P. M. (1994). Corrections to test "
    "statistics and standard errors in covariance structure analysis. In A. von Eye & C. C. Clogg "
    "(Eds.), Latent variables analysis (pp. 399-419). Sage.",
    "Satorra, 2000": "Satorra, A. (2000). Scaled and adjusted restricted tests in multi-sample "
    "analysis of moment structures. In R. D. H. Heijmans, D. S. G. Pollock & A. Satorra (Eds.), "
    "Innovations in multivariate statistical analysis (pp. 233-247). Springer.",
    "Vinyes & Obozinski, 2018": "Vinyes, M., & Obozinski, G. (2018). Learning the effect of "
    "latent variables in Gaussian graphical models with unobserved variables. arXiv:1807.07754.",
    "Wu & Estabrook, 2016": "Wu, H., & Estabrook, R. (2016). Identification of confirmatory factor "
    "analysis models of different levels of invariance for ordered categorical outcomes. "
    "Psychometrika, 81(4), 1014-1045.",
}


def references(paragraph: str) -> list[str]:
    return [entry for citation, entry in _REFERENCES.items() if citation in paragraph]
