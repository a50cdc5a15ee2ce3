# What the methods paragraph can cite, by the words of the citation.
Abraham et al., 2014: >-
  Abraham, A., Pedregosa, F., Eickenberg, M., et al. (2014). Machine learning for neuroimaging
  with scikit-learn. Frontiers in Neuroinformatics, 8, 14.
Akaike, 1974: >-
  Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on
  Automatic Control, 19(6), 716–723.
Behzadi et al., 2007: >-
  Behzadi, Y., Restom, K., Liau, J., & Liu, T. T. (2007). A component based noise correction
  method (CompCor) for BOLD and perfusion based fMRI. NeuroImage, 37(1), 90–101.
Benjamini & Hochberg, 1995: >-
  Benjamini, Y., & Hochberg, Y. (1995). Controlling the false discovery rate: a practical and
  powerful approach to multiple testing. Journal of the Royal Statistical Society B, 57(1), 289–300.
Boyd et al., 2011: >-
  Boyd, S., Parikh, N., Chu, E., Peleato, B., & Eckstein, J. (2011). Distributed optimization and
  statistical learning via the alternating direction method of multipliers. Foundations and Trends
  in Machine Learning, 3(1), 1–122.
Brandes, 2001: >-
  Brandes, U. (2001). A faster algorithm for betweenness centrality. Journal of Mathematical
  Sociology, 25(2), 163–177.
Brandes & Fleischer, 2005: >-
  Brandes, U., & Fleischer, D. (2005). Centrality measures based on current flow. In STACS 2005,
  Lecture Notes in Computer Science, 3404, 533–544. Springer.
Chan et al., 2014: >-
  Chan, M. Y., Park, D. C., Savalia, N. K., Petersen, S. E., & Wig, G. S. (2014). Decreased
  segregation of brain systems across the healthy adult lifespan. PNAS, 111(46), E4997–E5006.
Cole et al., 2010: >-
  Cole, M. W., Pathak, S., & Schneider, W. (2010). Identifying the brain's most globally connected
  regions. NeuroImage, 49(4), 3132–3148.
Cole et al., 2019: >-
  Cole, M. W., Ito, T., Schultz, D., Mill, R., Chen, R., & Cocuzza, C. (2019). Task activations
  produce spurious but systematic inflation of task functional connectivity estimates.
  NeuroImage, 189, 1–18.
Cribben et al., 2012: >-
  Cribben, I., Haraldsdottir, R., Atlas, L. Y., Wager, T. D., & Lindquist, M. A. (2012). Dynamic
  connectivity regression: determining state-related changes in brain connectivity. NeuroImage,
  61(4), 907–920.
Dosenbach et al., 2010: >-
  Dosenbach, N. U. F., Nardos, B., Cohen, A. L., et al. (2010). Prediction of individual brain
  maturity using fMRI. Science, 329(5997), 1358–1361.
Friedman et al., 2008: >-
  Friedman, J., Hastie, T., & Tibshirani, R. (2008). Sparse inverse covariance estimation with the
  graphical lasso. Biostatistics, 9(3), 432–441.
Guimerà & Amaral, 2005: >-
  Guimerà, R., & Amaral, L. A. N. (2005). Functional cartography of complex metabolic networks.
  Nature, 433(7028), 895–900.
Holm, 1979: >-
  Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal
  of Statistics, 6(2), 65–70.
Mölder et al., 2021: >-
  Mölder, F., Jablonski, K. P., Letcher, B., et al. (2021). Sustainable data analysis with
  Snakemake. F1000Research, 10, 33.
Monti et al., 2014: >-
  Monti, R. P., Hellyer, P., Sharp, D., Leech, R., Anagnostopoulos, C., & Montana, G. (2014).
  Estimating time-varying brain connectivity networks from functional MRI time series.
  NeuroImage, 103, 427–443.
Newman, 2005: >-
  Newman, M. E. J. (2005). A measure of betweenness centrality based on random walks. Social
  Networks, 27(1), 39–54.
Power et al., 2011: >-
  Power, J. D., Cohen, A. L., Nelson, S. M., et al. (2011). Functional network organization of the
  human brain. Neuron, 72(4), 665–678.
Power et al., 2012: >-
  Power, J. D., Barnes, K. A., Snyder, A. Z., Schlaggar, B. L., & Petersen, S. E. (2012). Spurious
  but systematic correlations in functional connectivity MRI networks arise from subject motion.
  NeuroImage, 59(3), 2142–2154.
Pruim et al., 2015: >-
  Pruim, R. H. R., Mennes, M., van Rooij, D., Llera, A., Buitelaar, J. K., & Beckmann, C. F.
  (2015). ICA-AROMA: a robust ICA-based strategy for removing motion artifacts from fMRI data.
  NeuroImage, 112, 267–277.
Seitzman et al., 2020: >-
  Seitzman, B. A., Gratton, C., Marek, S., et al. (2020). A set of functionally-defined brain
  regions with improved representation of the subcortex and cerebellum. NeuroImage, 206, 116290.
Smith & Nichols, 2009: >-
  Smith, S. M., & Nichols, T. E. (2009). Threshold-free cluster enhancement: addressing problems of
  smoothing, threshold dependence and localisation in cluster inference. NeuroImage, 44(1), 83–98.
Westfall & Young, 1993: >-
  Westfall, P. H., & Young, S. S. (1993). Resampling-based multiple testing: examples and methods
  for p-value adjustment. Wiley.
Wilcoxon, 1945: >-
  Wilcoxon, F. (1945). Individual comparisons by ranking methods. Biometrics Bulletin, 1(6), 80–83.
Freedman & Lane, 1983: >-
  Freedman, D., & Lane, D. (1983). A nonstochastic interpretation of reported significance levels.
  Journal of Business & Economic Statistics, 1(4), 292–298.
Pedregosa et al., 2011: >-
  Pedregosa, F., Varoquaux, G., Gramfort, A., et al. (2011). Scikit-learn: machine learning in
  Python. Journal of Machine Learning Research, 12, 2825–2830.
Prichard & Theiler, 1994: >-
  Prichard, D., & Theiler, J. (1994). Generating surrogate data for time series with several
  simultaneously measured variables. Physical Review Letters, 73, 951–954.
