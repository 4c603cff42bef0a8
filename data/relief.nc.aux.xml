<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">5874</MDI>
      <MDI key="STATISTICS_MEAN">-1895.9838340192</MDI>
      <MDI key="STATISTICS_MINIMUM">-8214</MDI>
      <MDI key="STATISTICS_STDDEV">2646.5136414943</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
