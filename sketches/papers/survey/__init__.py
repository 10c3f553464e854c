"""Chen, Sunkavally and Woodruff's survey, and Gibbons and Tirthapura's adaptive sampling."""
