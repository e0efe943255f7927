//! A macro for each feature, which keeps its first block if that is on and otherwise its second.
//! The compiler of scripts cannot see this crate's features.

macro_rules! gates {
    ($dollar:tt $($name:ident: $condition:meta,)*) => {$(
        #[cfg($condition)]
        #[doc(hidden)]
        #[macro_export]
        macro_rules! $name {
            ($dollar on:tt else $dollar off:tt) => { $dollar on };
        }

        #[cfg(not($condition))]
        #[doc(hidden)]
        #[macro_export]
        macro_rules! $name {
            ($dollar on:tt else $dollar off:tt) => { $dollar off };
        }
    )*};
}

gates! { $
    __if_database: any(feature = "mysql", feature = "postgres"),
    __if_elasticsearch: feature = "elasticsearch",
    __if_kafka: feature = "kafka",
    __if_mysql: feature = "mysql",
    __if_parquet: feature = "parquet",
    __if_postgres: feature = "postgres",
}
